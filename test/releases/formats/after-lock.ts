import { vi } from 'vitest';
import type { Reply } from '../../support/browser.js';
import { MINUTE, travel } from '../../support/lifecycle.js';
import type { Stage } from './stage.js';

/** The status of a request that must find a lock of this kind taken, and go on once that has expired. */
export async function afterLock(stage: Stage, kind: string, send: () => Promise<Reply>) {
  const create = vi.spyOn(stage.app.nest.get(stage.app.release.AuthStore), 'create');
  const wasRefused = () =>
    create.mock.calls.some(
      ([one], index) => one.kind === kind && create.mock.settledResults[index]?.value === false,
    );
  const sending = send();
  await vi.waitUntil(wasRefused, { timeout: 20_000, interval: 5 });
  travel(MINUTE);
  return (await sending).status;
}
