// The ask/tell loop in Java 17 or later. Start `paretod serve` first, and then `java Loop.java`.
// Java has no JSON of its own, so this picks three fields out by pattern. A larger worker would use Jackson or Gson.
import java.net.URI;
import java.net.http.*;
import java.util.regex.Pattern;

public class Loop {
  static final String URL = System.getenv().getOrDefault("PARETOD_URL", "http://127.0.0.1:8765");
  static final HttpClient HTTP = HttpClient.newHttpClient();

  public static void main(String[] arguments) throws Exception {
    api("studies", """
        {"name": "java", "budget": 40, "objectives": {"cost": "min", "sag": "min"},
         "variables": {"height": {"type": "float", "low": 0.1, "high": 5}}}""");
    for (String reply; !"finished".equals(field(reply = api("studies/java/ask", "{}"), "state")); ) {
      if (field(reply, "id") == null) { // the rest is out with other workers
        Thread.sleep(1000);
        continue;
      }
      double height = Double.parseDouble(field(reply, "height"));
      double cost = 2 * height, sag = Math.pow(height, -3); // your simulator
      api("studies/java/tell", """
          {"results": [{"id": "%s", "values": {"cost": %s, "sag": %s}}]}""".formatted(field(reply, "id"), cost, sag));
    }
    System.out.print(api("studies/java/front?format=csv", null));
  }

  static String api(String path, String body) throws Exception {
    var request = HttpRequest.newBuilder(URI.create(URL + "/v1/" + path))
        .header("Authorization", "Bearer " + System.getenv().getOrDefault("PARETOD_TOKEN", ""));
    if (body != null) request.POST(HttpRequest.BodyPublishers.ofString(body));
    var reply = HTTP.send(request.build(), HttpResponse.BodyHandlers.ofString());
    if (reply.statusCode() >= 300) throw new IllegalStateException(reply.body());
    return reply.body();
  }

  static String field(String json, String name) {
    var found = Pattern.compile("\"" + name + "\":\"?([^\",}]*)").matcher(json);
    return found.find() ? found.group(1) : null;
  }
}
