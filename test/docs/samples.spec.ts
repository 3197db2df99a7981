import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Module } from '@nestjs/common';
import { describe, expect, it } from 'vitest';
import { memoryStore, sessionGuard } from '../../src/index.js';
import { createHasher } from '../../src/config/hashing-options.js';
import { providerContract } from '../../src/testing/index.js';
import { startApp } from '../support/app.js';
import { sql } from '../support/database.js';
import { ANN, hashOf } from '../support/users.js';
import { ApiKeyGuard } from './samples/api-key.guard.js';
import { DirectoryProvider } from './samples/directory.provider.js';

const web = sessionGuard({ provider: 'users' });

it.each([
  ['docs/guards.md', 'api-key.guard.ts'],
  ['docs/features.md', 'phone-login.ts'],
  ['docs/features.md', 'terms.ts'],
  ['docs/providers.md', 'directory.provider.ts'],
  ['docs/sql-drivers.md', 'pg.driver.ts'],
])('%s shows the very %s that runs here', (page, sample) => {
  expect(readFileSync(page, 'utf8')).toContain(readFileSync(`test/docs/samples/${sample}`, 'utf8'));
});

it('the custom guard admits the owner of a key', async () => {
  const app = await startApp({ auth: { guards: { web, key: { useClass: ApiKeyGuard } } } });
  await sql(
    app.dataSource,
    'UPDATE users SET api_token = ? WHERE id = 2',
    createHash('sha256').update('a-key').digest('hex'),
  );
  const who = (key: string) => app.browser({ 'x-api-key': key }).who('/key/me');
  expect([await who('a-key'), await who('another'), await who('')]).toEqual([2, 401, 401]);
});

describe('the custom provider', () => {
  it('logs in and remembers a user, in an app without a DataSource', async () => {
    const directory = [{ id: 'ann', email: ANN.email, hash: hashOf(ANN.password) }];
    @Module({ providers: [{ provide: 'directory', useValue: directory }], exports: ['directory'] })
    class DirectoryModule {}
    const auth = {
      imports: [DirectoryModule],
      guards: { web },
      providers: { users: { useClass: DirectoryProvider } },
      store: memoryStore(),
    };
    const app = await startApp({ dataSource: null, auth });
    const browser = await app.login({ ...ANN, remember: true });
    expect((await browser.dropSession().get('/me')).body).toEqual({ id: 'ann', email: ANN.email });
    expect((await app.browser().post('/login', { ...ANN, password: 'wrong' })).status).toBe(401);
  });

  providerContract(it, (users) => {
    const directory = users.map(({ password, ...user }, index) => ({
      ...user,
      id: `user-${index}`,
      hash: password ?? '',
    }));
    return new DirectoryProvider(directory, createHasher({ rounds: 4 }));
  });
});
