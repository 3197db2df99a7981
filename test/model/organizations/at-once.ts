import { setTimeout as sleep } from 'node:timers/promises';
import { TableStore } from '../../../src/organizations/table-store.js';
import { pause } from '../../support/lifecycle.js';
import type { Instance } from './world.js';

const STORE = ['get', 'list', 'create', 'put', 'replace', 'delete'];
const READS = ['find', 'membership', 'members', 'membershipsOf'];
const WRITES = ['create', 'rename', 'delete', 'add', 'update', 'remove'];

/** Where the first request waits: nowhere, before its nth call of the store or the tables, or before it changes a table. */
export type Stop = number | 'before writing' | 'nowhere';

/**
 * Sends two requests at once. Left alone, they would seldom meet between a check and its write. So the first waits
 * at `stop` until the second has ended, or has found a lock taken.
 */
export function overlapper(instances: Instance[]) {
  let onCall: ((isWrite: boolean) => unknown) | undefined;
  let onTaken: (() => void) | undefined;
  const watch = (target: any, methods: string[]) => {
    for (const method of methods) {
      const real = target[method].bind(target);
      target[method] = async (...args: unknown[]) => {
        await onCall?.(methods === WRITES);
        const result = await real(...args);
        if (method === 'create' && result === false) onTaken?.();
        return result;
      };
    }
  };
  for (const store of new Set(instances.map((one) => one.store))) watch(store, STORE);
  for (const { nest } of instances)
    for (const methods of [READS, WRITES]) watch(nest.get(TableStore), methods);

  return async function atOnce<T>(
    stop: Stop,
    first: () => Promise<T>,
    second: () => Promise<T>,
  ): Promise<T[]> {
    if (stop === 'nowhere') return Promise.all([first(), second()]);
    const point = pause();
    let calls = 0;
    onCall = (isWrite) => {
      if (stop === 'before writing' ? !isWrite : ++calls < stop) return undefined;
      onCall = undefined;
      return point.wait();
    };
    const one = first();
    await Promise.race([one, point.reached]);
    [onCall, onTaken] = [undefined, point.release];
    const other = second();
    // The second may also wait for something that we do not see. Going on early only gives another order.
    await Promise.race([other, sleep(500)]).finally(point.release);
    return Promise.all([one, other]);
  };
}
