import 'reflect-metadata';
import { Logger } from '@nestjs/common';
import fc from 'fast-check';
import { afterAll, afterEach, beforeEach, vi } from 'vitest';
import { logs, startTest, runCleanups } from './lifecycle.js';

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
});

afterAll(() => runCleanups('file'));
