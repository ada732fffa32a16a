import type { Step } from "../found-check.ts";
import type { ProjectFiles } from "../project-files.ts";
import { action, type Ecosystem, type OwnStep } from "./toolchain.ts";

const RELEASE =
  /(?:<(?:java\.version|maven\.compiler\.release|release)>|JavaLanguageVersion\.of\(|jvmToolchain\()(\d\d)\b/;

function jdk({ has, nameOf }: ProjectFiles, own: OwnStep, build: string): Step[] {
  // The build tools themselves need 17, whatever they compile for.
  const release = String(Math.max(17, Number(RELEASE.exec(build)?.[1] ?? 21)));
  const version: Record<string, string> = has(".java-version")
    ? { "java-version-file": nameOf(".java-version") }
    : { "java-version": release };
  return [action(own, "actions/setup-java@v5", { distribution: "temurin", ...version })];
}

export const maven: Ecosystem = (project, own) => {
  if (!project.has("pom.xml")) return undefined;
  const pom = project.text("pom.xml");
  const mvn = `${project.has("mvnw") ? "./mvnw" : "mvn"} -B`;
  return {
    language: "java",
    commands: [
      `${mvn} verify`,
      // For a plugin that `verify` does not run.
      pom.includes("spotless-maven-plugin") && `${mvn} spotless:check`,
      pom.includes("maven-checkstyle-plugin") && `${mvn} checkstyle:check`,
    ],
    setup: () => jdk(project, own, pom),
  };
};

export const gradle: Ecosystem = (project, own) => {
  const scripts = project.files.filter((file) => /^(build|settings)\.gradle(\.kts)?$/.test(file));
  if (scripts.length === 0) return undefined;
  return {
    language: "java",
    // `check` takes in the tasks of every lint plugin.
    commands: [`${project.has("gradlew") ? "./gradlew" : "gradle"} check`],
    setup: () => jdk(project, own, scripts.map(project.text).join("\n")),
  };
};
