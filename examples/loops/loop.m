function loop()
  % The ask/tell loop in Octave 7 or later. Start `paretod serve` first, and then `octave --eval loop` in this folder.
  height = struct('type', 'float', 'low', 0.1, 'high', 5);
  api('studies', struct('name', 'octave', 'budget', 40, 'variables', struct('height', height), ...
                        'objectives', struct('cost', 'min', 'sag', 'min')));
  while true
    reply = jsondecode(api('studies/octave/ask', struct('count', 1)));
    if strcmp(reply.state, 'finished'), break; end
    if isempty(reply.trials), pause(1); continue; end   % the rest is out with other workers
    result = struct('id', reply.trials(1).id, 'values', simulate(reply.trials(1).params));
    api('studies/octave/tell', struct('results', {{result}}));   % the braces make it a list
  end
  disp(api('studies/octave/front?format=csv'));
end

function values = simulate(params)
  values = struct('cost', 2 * params.height, 'sag', params.height ^ -3);
end

function text = api(path, body)
  % Octave's webwrite cannot send JSON, so this calls curl.
  command = ['curl -sS --fail-with-body -H "Authorization: Bearer $PARETOD_TOKEN" ' ...
             '"${PARETOD_URL:-http://127.0.0.1:8765}/v1/' path '"'];
  if nargin > 1
    command = [command ' -d ''' strrep(jsonencode(body), '''', '\u0027') ''''];
  end
  [status, text] = system(command);
  if status ~= 0, error('paretod: %s', text); end
end
