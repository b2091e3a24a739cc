import js from "@eslint/js";
import globals from "globals";

const dashboard = "service/paretod_service/dashboard/static";

export default [
  js.configs.recommended,
  { files: [`${dashboard}/*.js`], languageOptions: { globals: globals.browser } },
  { files: ["examples/**/*.mjs"], languageOptions: { globals: globals.nodeBuiltin } },
];
