import{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);
import{a}from"./chunk-ABP2AHYY.js";import"./chunk-7QVC244B.js";import"./chunk-2HJKG75P.js";import"./chunk-4OTMHKU4.js";export{a as workflowFault};
