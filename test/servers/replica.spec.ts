import { expect, it } from 'vitest';
import { accessTokenGuard, sessionGuard } from '../../src/index.js';
import { PROVIDERS, startApp } from '../support/app.js';
import { connect, emptyDatabase, sql } from '../support/database.js';
import { DB, POSTGRES_URL } from '../support/environment.js';
import { hashOf, User } from '../support/users.js';

const providers = {
  entity: PROVIDERS.entity(),
  'entity with relations': PROVIDERS.entity({ relations: {} }),
  database: PROVIDERS.database(),
};

it.each(Object.entries(providers))(
  'the %s provider and the store never read from a replica',
  async (_, users) => {
    const { url, ...options } = (await emptyDatabase()) as any;
    // This replica lags so far that it has no tables.
    const replica = DB === 'postgres' ? POSTGRES_URL : ((await emptyDatabase()) as any).url;
    const dataSource = await connect({
      ...options,
      entities: [User],
      synchronize: true,
      replication: { master: { url }, slaves: [{ url: replica }] },
    });
    await expect(dataSource.getRepository(User).find()).rejects.toThrow(/users/);

    const guards = { web: sessionGuard({ provider: 'users' }), api: accessTokenGuard({ provider: 'users' }) };
    const app = await startApp({ dataSource, auth: { guards, providers: { users } } });
    await sql(
      dataSource,
      'INSERT INTO users (email, password) VALUES (?, ?)',
      'new@example.test',
      hashOf('secret'),
    );
    expect(await (await app.login({ email: 'new@example.test', password: 'secret' })).who()).toBe(1);
    const { id, plainText } = await app.auth.issue({ id: 1 }, { name: 'cli' });
    const client = app.browser({ authorization: `Bearer ${plainText}` });
    expect([
      await client.who('/api/me'),
      await app.auth.revoke({ id: 1 }, id),
      await client.who('/api/me'),
    ]).toEqual([1, true, 401]);
  },
);
