import { expect, it, vi } from 'vitest';
import { startApp } from '../support/app.js';

vi.mock('@node-rs/argon2', () => {
  throw new Error('Cannot find module');
});

it('needs @node-rs/argon2 at start-up only if it is to write argon2id', async () => {
  expect(await (await (await startApp()).login()).who()).toBe(1);
  await expect(startApp({ auth: { hashing: { algorithm: 'argon2id' } } })).rejects.toThrow(
    'Install @node-rs/argon2',
  );
});
