import{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);
import{a}from"./chunk-YLNYUI5W.js";import"./chunk-7QVC244B.js";import"./chunk-VFARF37S.js";import"./chunk-4OTMHKU4.js";export{a as readWorkflow};
