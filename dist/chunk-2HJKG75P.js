import{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);
var t=class extends Error{constructor(e,s){super(`${e.replace(/\.$/,"")}. ${s}`.replace(/\s*\n\s*/g," "))}};function o(n){return n instanceof Error?n.message:String(n)}function c(n,...e){return typeof n=="object"&&n!==null&&"code"in n&&e.includes(String(n.code))}export{t as a,o as b,c};
