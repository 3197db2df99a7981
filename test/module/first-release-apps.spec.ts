import { Column, Entity, PrimaryColumn } from 'typeorm';
import { describe, expect, expectTypeOf, it, vi } from 'vitest';
import { html, TwoFactor, type Texts } from '../../src/accounts/index.js';
import { entityProvider, memoryStore, sessionGuard, sqlStore, type AuthStore } from '../../src/index.js';
import { startSite } from '../e2e/accounts/people.js';
import { CAT, newPassword, startAccounts } from '../e2e/accounts/support.js';
import { createDataSource, sql } from '../support/database.js';
import { logs } from '../support/lifecycle.js';
import { seededDataSource } from '../support/users.js';

const KEY = 'JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP';

describe('an app written for the first release', () => {
  it('reads each text of that release as a string, and need not translate a later one', () => {
    expectTypeOf<Texts['login.title' | 'mail.recoveryCodeUsed.body']>().toEqualTypeOf<string>();
    expectTypeOf<Texts['error.passwordNeeded']>().toEqualTypeOf<string | undefined>();
  });

  it('shows our page for a link that needs a password, where its own has no such field', async () => {
    const site = await startSite({
      pages: {
        confirmEmail: (page) =>
          page.form(page.url('verifyEmail', page.data.token), html`<button>Yes, mine</button>`),
      },
    });
    await site.api().post('/register', { ...CAT, ...newPassword('fog-lantern-quince-71') });
    expect((await site.open(await site.nextLink())).text).toContain('Yes, mine');
    await site.api().post('/register', CAT);
    const tab = await site.open(await site.nextLink());
    await tab.submit('Verify my address', newPassword());
    await site.login(CAT);
  });
});

describe('the first start with lasting records', () => {
  const warnings = () => logs.lines.filter((line) => line.includes('another "store"'));

  it('says once, in production, that the factors of another store have not come along', async () => {
    vi.stubEnv('NODE_ENV', 'production');
    const dataSource = await seededDataSource();
    await startAccounts({}, { dataSource });
    await startAccounts({}, { dataSource });
    expect(warnings()).toHaveLength(1);
  });

  it('says nothing to an app without users, or whose store has been in use', async () => {
    vi.stubEnv('NODE_ENV', 'production');
    const [empty, used] = [await seededDataSource(), await seededDataSource()];
    for (const table of ['users', 'admins']) await sql(empty, `DELETE FROM ${table}`);
    await startAccounts({}, { dataSource: empty });
    const store = sqlStore({ dataSource: used }).open();
    await store.start!();
    await store.put({ kind: 'login', id: 'a', owner: null, data: '[1,{}]', expiresAt: Date.now() + 60_000 });
    await startAccounts({}, { dataSource: used });
    expect(warnings()).toEqual([]);
  });
});

class MemberId {
  constructor(readonly value: string) {}
  toString() {
    return `MemberId(${this.value})`;
  }
}

@Entity('members')
class Member {
  @PrimaryColumn({
    type: 'varchar',
    transformer: { to: (id?: MemberId) => id?.value, from: (text: string) => new MemberId(text) },
  })
  id!: MemberId;
  @Column({ type: 'varchar' }) email!: string;
  @Column({ type: 'varchar' }) password!: string;
}

describe("an app's own store", () => {
  it('gives up the records of users whose id is a value object, at start-up', async () => {
    const dataSource = await createDataSource({ entities: [Member] });
    const user = { id: new MemberId('m1'), email: CAT.email, password: '' };
    await dataSource.getRepository(Member).insert(user);
    const start = async (store: AuthStore, lastingStore?: AuthStore) => {
      const guards = { web: sessionGuard({ provider: 'users' }) };
      const auth = { guards, providers: { users: entityProvider({ entity: Member }) }, store, lastingStore };
      return (await startAccounts({}, { dataSource, auth })).nest.get(TwoFactor);
    };
    const store = memoryStore();
    await (await start(store, store)).import(user, KEY);
    await start(store);
    expect(await (await start(memoryStore())).isEnabled(user)).toBe(true);
  });
});
