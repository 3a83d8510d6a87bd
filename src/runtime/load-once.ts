const modules = new Map<unknown, unknown>();

/** Loads a driver's module once for all devices: in the bundle, each `import()` copies the module's exports. */
export function loadOnce<Module>(source: { load(): Promise<Module> }): Promise<Module> {
  if (!modules.has(source)) modules.set(source, source.load());
  return modules.get(source) as Promise<Module>;
}
