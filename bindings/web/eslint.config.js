import js from "@eslint/js";
import globals from "globals";

/** File names and messages come from a visitor's files, so the page may never parse a string as markup. */
const MARKUP = ["innerHTML", "outerHTML", "insertAdjacentHTML", "setHTMLUnsafe"];

export default [
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: {
      eqeqeq: "error",
      "prefer-const": "error",
      "no-restricted-properties": ["error", ...MARKUP.map((property) => ({ property }))],
    },
  },
  { ignores: ["page/**"], languageOptions: { globals: globals.node } },
];
