import 'reflect-metadata';
import { Logger } from '@nestjs/common';
import fc from 'fast-check';
import { afterAll, afterEach, beforeEach, vi } from 'vitest';
import { logs, startTest, runCleanups, undescribed } from './lifecycle.js';

fc.configureGlobal({ seed: Number(process.env.TEST_SEED ?? 20_250_101) });
Logger.overrideLogger(logs);

beforeEach(() => {
  logs.lines.length = 0;
  startTest();
});

afterEach(async () => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  await runCleanups('test');
  assertDescribed();
});

afterAll(async () => {
  await runCleanups('file');
  assertDescribed();
});

function assertDescribed() {
  const faults = [...new Set(undescribed.splice(0))];
  if (faults.length > 0)
    throw new Error(`An answer differs from its route's description:\n${faults.join('\n')}`);
}
