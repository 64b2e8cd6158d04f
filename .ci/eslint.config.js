// SPDX-License-Identifier: MIT
"use strict";

const js = require("@eslint/js");
const globals = require("globals");

const PAGE = "tools/gateway/web/page/*.js";

module.exports = [
	js.configs.recommended,
	{
		rules: {
			"eqeqeq": "error",
			"no-eval": "error",
			"no-implied-eval": "error",
			"no-shadow": "error",
			"no-var": "error",
			"prefer-const": "error",
			"max-len": ["error", { code: 130, tabWidth: 4 }],
			"quotes": ["error", "double", { avoidEscape: true }],
			"semi": "error",
		},
	},
	{
		files: [PAGE],
		languageOptions: { sourceType: "module", globals: globals.browser },
		rules: {
			"no-restricted-properties": ["error", ...["innerHTML", "outerHTML", "insertAdjacentHTML", "write"].map(
				(property) => ({ property, message: "Text must stay text: use el() and fill()." }))],
		},
	},
	{
		ignores: [PAGE],
		// A test has functions that run in the browser.
		languageOptions: { sourceType: "commonjs", globals: { ...globals.node, ...globals.browser } },
	},
];
