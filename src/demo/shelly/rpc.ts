import type { Json, JsonObject } from '../../core/json.js';

/** RPC methods by their names in lower case. */
export type Methods = Record<string, (params: JsonObject) => Json>;

export class RpcFault extends Error {
  readonly code: number;

  constructor(code: number, message: string) {
    super(message);
    this.code = code;
  }
}

const PAGE = 4;

/** One page of a list, which is all that the device sends at a time. */
export function pageOf(field: string, items: Json[], { offset }: JsonObject): JsonObject {
  const start = Number(offset ?? 0);
  return { [field]: items.slice(start, start + PAGE), offset: start, total: items.length };
}
