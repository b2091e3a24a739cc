/* global SwaggerUIBundle -- docs.html loads it */

import { call, serverUrl, token } from "./api.js";

// Without `validatorUrl: null`, the page would call a public validator.
const page = SwaggerUIBundle({
  spec: { ...(await call("openapi.json")), servers: [{ url: serverUrl() }] },
  dom_id: "#reference",
  deepLinking: true,
  validatorUrl: null,
  onComplete: () => token() && page.preauthorizeApiKey("token", token()),
});
