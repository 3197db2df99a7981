import { expect, it, vi } from 'vitest';
import { startAccounts } from '../e2e/accounts/support.js';

vi.mock('../../src/social/index.js', () => {
  throw new Error('It was loaded.');
});

it('loads nestjs-gatehouse/social only for an app that has the option', async () => {
  const app = await startAccounts();
  for (const path of ['/auth/google/redirect', '/user/identities'])
    expect((await app.api().get(path)).status).toBe(404);
  await expect(startAccounts({ social: true })).rejects.toMatchObject({
    cause: { message: 'It was loaded.' },
  });
});
