/* global SwaggerUIBundle -- docs.html loads it */

import { call, token } from "./api.js";

// Without `validatorUrl: null`, the page would call a public validator.
const page = SwaggerUIBundle({
  spec: await call("openapi.json"),
  dom_id: "#reference",
  deepLinking: true,
  validatorUrl: null,
  onComplete: () => token() && page.preauthorizeApiKey("token", token()),
});
