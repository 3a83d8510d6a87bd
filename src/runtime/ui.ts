export interface Choice<T> {
  name: string;
  /** Shown beside the name. */
  description?: string;
  value: T;
}

/** Questions for a person. A `check` throws an error whose message says what is wrong with the answer. */
export interface Prompter {
  confirm(question: string, byDefault?: boolean): Promise<boolean>;
  choose<T>(question: string, choices: Choice<T>[], byDefault?: T): Promise<T>;
  chooseMany<T>(question: string, choices: Choice<T>[], ticked?: T[]): Promise<T[]>;
  text(question: string, options?: { default?: string; check?: (answer: string) => unknown }): Promise<string>;
  secret(question: string): Promise<string>;
}

/** How a service reaches the user without printing. */
export interface Ui {
  warn(text: string): void;
  /** Replaces the progress line of `subject`; undefined takes it away. */
  progress(subject: string, text: string | undefined, fraction?: number): void;
  /** Only at a terminal. */
  readonly prompter?: Prompter;
}
