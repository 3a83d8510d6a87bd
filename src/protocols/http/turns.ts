const waiting: (() => void)[] = [];

function letOneGo(): void {
  waiting.shift()?.();
  if (waiting.length > 0) setImmediate(letOneGo);
}

/**
 * Lets one request start in each turn of the event loop. Node writes a request only in the turn after its connect, so
 * requests that start together would leave, and be answered, together: the processor and the devices would take turns
 * to wait for each other.
 */
export function staggerStart(): Promise<void> {
  return new Promise((resolve) => {
    if (waiting.push(resolve) === 1) setImmediate(letOneGo);
  });
}
