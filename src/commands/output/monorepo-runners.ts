/** Where a line of output comes from. Either part may be unknown. */
export interface OutputOrigin {
  /** The name of a package of the workspace. */
  name?: string;
  /** From the package, or else from where the command runs. */
  folder?: string;
}

interface Prefix extends OutputOrigin {
  text: string;
}

export const MOST_PREFIXES = 2000;

const NAME = "(?:@[\\w.-]+/)?[\\w.-]+";

/** Prefixes that cannot be anything else: of Turborepo and Lerna for a scoped package, of Yarn, and of concurrently. */
const CERTAIN = /^(?:(?<name>@[\w.-]+\/[\w.-]+)(?::[\w:-]+)?:|\[(?<other>@[\w./-]+|[\w.-]+(?=\]:))\]:?|\[\d\])(?: |$)/;
/** The first line that Turborepo, Lerna, Nx or Bun prints for a package shows the prefix of the rest. */
const ANNOUNCED = new RegExp(
  `^(?<text>(?<name>${NAME})(?:[: ][\\w:-]+)?:) (?:cache (?:miss|hit|bypass)|> ${NAME}@|\\$ |yarn run v)`,
);
const PNPM = /^(?<folder>[\w@./-]+) [\w:-]+[:$](?: |$)/;
const ANY_PREFIX = /^[\w@./-]+(?:[: ][\w:-]+)?:(?= |$)/;

/** Makes a reader of the prefix that a runner puts before each line of a package. */
export function createPrefixReader(isPackage: (folder: string) => boolean): (line: string) => Prefix | undefined {
  const announced = new Map<string, Prefix>();
  return (line) => {
    const certain = CERTAIN.exec(line);
    if (certain) return { text: certain[0].trimEnd(), name: certain.groups?.name ?? certain.groups?.other };
    const pnpm = PNPM.exec(line);
    const folder = pnpm?.groups?.folder;
    if (pnpm && folder && isPackage(folder)) return { text: pnpm[0].trimEnd(), folder };
    const { text, name } = ANNOUNCED.exec(line)?.groups ?? {};
    if (text && announced.size < MOST_PREFIXES) announced.set(text, { text, name });
    return announced.size > 0 ? announced.get(ANY_PREFIX.exec(line)?.[0] ?? "") : undefined;
  };
}

const PACKAGE_HEADER = new RegExp(
  `^(?:> (?:nx run )?|::group::(?:.{1,3} > nx run )?)(?<name>${NAME})(?:@\\S* \\S+(?: (?<folder>(?:/|[A-Z]:).*))?$|:[\\w:-]+(?: +\\[.*\\])?$)`,
);
const UNVERSIONED_HEADER =
  /^(?:> |\[INFO\] -+< [\w.-]+:|\[INFO\] --- .* @ |> Task :(?:[\w-]+:)*(?=[\w-]+:))(?<name>@[\w./-]+$|[\w.-]+(?= >-| ---$|:\w+))/;
const MAKE = /^(?:g?make(?:\[\d+\])?|ninja): (?<verb>Entering|Leaving) directory [`'](?<folder>.+)'$/;
const ECHOED_CD = /^(?:[>$+] )?\(?cd (?<folder>[\w@./-]+)(?: &&|;|$)/;
const NPM_FAILURE = /^npm (?:error|ERR!) +(?:path|at location:) (?<folder>.+)/;
const MAY_BE_HEADER = /^(?:[>$+(]|::group|g?make|ninja|cd |npm |\[INFO\] -)/;

/** The origins in force after a line, innermost last, if the line is a runner's heading. */
export function originsAfter(line: string, origins: OutputOrigin[]): OutputOrigin[] | undefined {
  if (!MAY_BE_HEADER.test(line)) return undefined;
  const make = MAKE.exec(line)?.groups;
  if (make) return make.verb === "Entering" ? [...origins.slice(-50), { folder: make.folder }] : origins.slice(0, -1);
  const header = (PACKAGE_HEADER.exec(line) ?? UNVERSIONED_HEADER.exec(line))?.groups;
  const folder = ECHOED_CD.exec(line)?.groups?.folder;
  const last = origins.at(-1);
  // npm's heading leaves out a package that has no version, and only its failure says where the lines above came from.
  const failedIn = NPM_FAILURE.exec(line)?.groups?.folder;
  if (last && failedIn) Object.assign(last, { name: undefined, folder: failedIn });
  const outer = origins.slice(0, -1);
  if (header) return [...outer, { ...header }];
  if (folder) return [...outer, { name: last?.name, folder }];
  // A new script starts here. It gets a copy, so that a later failure corrects the origin of its lines alone.
  return failedIn || line.startsWith("> ") ? [...outer, { ...last }] : undefined;
}
