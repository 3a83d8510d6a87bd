// The release that oclif brings has no types of its own.
declare module 'wrap-ansi' {
  export default function wrapAnsi(text: string, columns: number): string;
}
