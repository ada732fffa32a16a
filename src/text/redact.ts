import { posix } from "node:path";
import type { Mask } from "./sanitize.ts";

const CREDENTIAL_FILE =
  /^(\.env(\..+)?|.+\.(env|pem|key|ppk|p8|keytab)|id_(rsa|dsa|ecdsa|ed25519)(_\w+)?|[._]netrc|\.(envrc|npmrc|pypirc|pgpass|htpasswd|git-credentials|dockercfg)|credentials(\.json)?|secrets?\.(ya?ml|json|toml))$/i;
const SAMPLE_FILE = /\.(example|sample|template|dist)(\.|$)/i;
const VARIABLE_NAME = /^\s*(?:export\s+)?[A-Za-z_][\w.-]{0,60}\s*=(?=\s*[^=\s])/;

const TOKENS = new RegExp(
  [
    /sk-(?:ant|proj)-[\w-]{12,}|sk-[A-Za-z0-9]{32,}|[sr]k_(?:live|test)_\w{16,}|whsec_\w{20,}/,
    /gh[pousr]_\w{20,}|github_pat_\w{20,}|glpat-[\w-]{16,}|npm_[A-Za-z0-9]{30,}|pypi-[\w-]{40,}|hf_[A-Za-z0-9]{30,}/,
    /(?:AKIA|ASIA)[A-Z0-9]{16}|AIza[\w-]{30,}|ya29\.[\w-]{20,}|SG\.[\w-]{16,64}\.[\w-]{16,}|xox[abeprs]-[\w-]{10,}/,
    /eyJ[\w-]{8,4000}\.[\w-]{8,8000}\.[\w-]{8,}|hooks\.slack\.com\/services\/[\w/]{20,}/,
  ]
    .map(({ source }) => `(?<![\\w-])(?:${source})`)
    .join("|"),
  "g",
);
const SECRET_NAME =
  /(?:passw(?:or)?d|passphrase|secret|token|credential|(?:api|access|account|private|signing|auth)[_-]?key)/.source;
/** Each keeps its first group, which says what the value was. */
const LABELLED_VALUES = [
  /(:\/\/[^\s:/@]{0,200}:)(?![$<{%])[^\s@/]{3,200}(?=@)/g,
  /(\b(?:Bearer|Basic) )(?=[\w+/.~-]{0,200}\d)[\w+/.~-]{16,}=*/g,
  new RegExp(
    String.raw`(${SECRET_NAME}[\w-]{0,30}["']?\s{0,9}(?::\s?\w{1,12}\s?=|:=|=>|[:=])\s{0,9}["'\x60])(?![$<{%[])[^\s"'\x60$(){}]{8,500}(?=["'\x60])`,
    "gi",
  ),
  new RegExp(
    String.raw`(${SECRET_NAME}[\w-]{0,30}\s{0,9}[:=]\s{0,9})(?=[\w+/!@#%^&*~-]{0,200}\d)[\w+/!@#%^&*~-]{10,500}=*(?=\s*$|[\s;&"'])`,
    "gi",
  ),
];

const KEY_HEADER = /-----BEGIN [A-Z ]*PRIVATE KEY[A-Z ]*-----/;
const KEY_ON_ONE_LINE = new RegExp(String.raw`(${KEY_HEADER.source})(?:[A-Za-z0-9+/=\s]|\\[rn]){16,}`, "g");
const KEY_BODY = /^[\s"'`+]*([A-Za-z0-9+/]+={0,2})(?:\\[rn])*["'`,;+\\\s]*$/;
const KEY_PREAMBLE = /^\s*((Proc-Type|DEK-Info|Version|Comment): .*)?$/;

/** A hunk may start in the middle of a key. PEM wraps its lines at 64 characters, and OpenSSH at 70. */
function looksLikeKeyBody(body: string): boolean {
  return (body.length === 64 || body.length === 70) && /[a-z]/.test(body) && /[A-Z]/.test(body);
}

/** Makes a function to be called on each line of one file, in order. A line stays a line, so numbers stay right. */
export function createRedactor(paths: string[], mask: Mask): (line: string) => string {
  const isCredentialFile = paths
    .map((path) => posix.basename(path))
    .some((name) => CREDENTIAL_FILE.test(name) && !SAMPLE_FILE.test(name));
  let inKey = false;
  return (line) => {
    if (isCredentialFile)
      return line.trim() ? `${VARIABLE_NAME.exec(line)?.[0] ?? ""}[REDACTED: credential file]` : line;
    const body = line.length < 200 ? KEY_BODY.exec(line)?.[1] : undefined;
    if (body && (inKey || looksLikeKeyBody(body))) return "[REDACTED: private key]";
    // A header hides nothing but key material, so it cannot be used to keep code from review.
    inKey = KEY_HEADER.test(line) || (inKey && KEY_PREAMBLE.test(line));
    const text = (inKey ? line.replace(KEY_ON_ONE_LINE, "$1[REDACTED: private key]") : line).replace(
      TOKENS,
      "[REDACTED: credential]",
    );
    const redacted = LABELLED_VALUES.reduce((rest, pattern) => rest.replace(pattern, "$1[REDACTED: credential]"), text);
    return mask(redacted);
  };
}

export function redactText(text: string, mask: Mask, path = ""): string {
  return text
    .split(/\r?\n/)
    .map(createRedactor([path], mask))
    .join("\n");
}
