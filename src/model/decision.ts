export interface Decision {
  id: string;
  title: string;
  file: string;
  text: string;
  status: string;
  supersedes: string[];
  /** For a copy that Mneme imported, the path of the ADR, as it is written there. */
  source?: string;
}
