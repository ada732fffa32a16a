import type { Effects, FoundCheck, Step } from "../found-check.ts";
import { isWithin, joinFolders, NOT_THE_PRODUCT, type ProjectFiles } from "../project-files.ts";
import { effectsOf } from "../scripts/command-effects.ts";
import { dotnet } from "./dotnet-toolchain.ts";
import { go } from "./go-toolchain.ts";
import { gradle, maven } from "./java-toolchains.ts";
import { node } from "./node-toolchain.ts";
import { php } from "./php-toolchain.ts";
import { python } from "./python-toolchain.ts";
import { just, make } from "./recipe-toolchains.ts";
import { ruby } from "./ruby-toolchain.ts";
import { rust } from "./rust-toolchain.ts";
import type { OwnStep, Toolchain } from "./toolchain.ts";

/** A recipe says how the team runs a tool, so it comes before the tool's own default. */
const ECOSYSTEMS = [just, make, node, python, go, rust, maven, gradle, ruby, php, dotnet];

type Command = Effects & Pick<FoundCheck, "command" | "folder">;

export interface Manifests {
  /** Every candidate, the best first. */
  checks: FoundCheck[];
  /** What these commands need between them. One of no known language gets every toolchain. */
  setupFor(commands: Command[]): Step[];
}

type Placed = Toolchain & { project: ProjectFiles };

/** The folder's own toolchains. With no language there, those of its subfolders, such as `frontend` and `backend`. */
function findToolchains(home: ProjectFiles, own: OwnStep): Placed[] {
  const at = (project: ProjectFiles): Placed[] =>
    ECOSYSTEMS.flatMap((detect) => detect(project, own) ?? []).map((each) => ({ ...each, project }));
  const found = at(home);
  if (found.some(({ language }) => language)) return found;
  const folders = new Set(
    home.files.filter((file) => !NOT_THE_PRODUCT.test(file)).flatMap((file) => /^[^/]+(?=\/)/.exec(file) ?? []),
  );
  const below = [...folders].flatMap((folder) => at(home.at(joinFolders(home.folder, folder))));
  return [...found, ...below.filter(({ language }) => language)];
}

function setupOf({ language, project, setup }: Placed, home: ProjectFiles, commands: Command[]): Step[] {
  const isServed = ({ folder, languages, command }: Command): boolean => {
    if (folder !== home.folder && !isWithin(folder, project.folder)) return false;
    return language ? languages.length === 0 || languages.includes(language) : /\bjust\b/.test(command);
  };
  const served = commands.filter(isServed);
  const steps = served.length > 0 ? setup(served.flatMap(({ tools }) => tools)) : [];
  return steps.map(({ "working-directory": folder = project.folder, ...step }) =>
    step.run && folder ? { ...step, "working-directory": folder } : step,
  );
}

function checksOf({ commands, language, project }: Placed): FoundCheck[] {
  return commands.flatMap((command) => {
    if (!command) return [];
    const effects = effectsOf(command, project);
    const languages = [...new Set([...effects.languages, ...(language ? [language] : [])])];
    return effects.purposes.length > 0
      ? { ...effects, languages, command, folder: project.folder, needs: { steps: [] } }
      : [];
  });
}

export function readManifests(home: ProjectFiles, own: OwnStep): Manifests {
  const toolchains = findToolchains(home, own);
  return {
    checks: toolchains.flatMap(checksOf),
    setupFor: (commands) => toolchains.flatMap((toolchain) => setupOf(toolchain, home, commands)),
  };
}
