import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { EmailVerification } from '../../../src/accounts/index.js';
import { entityProvider, sessionGuard } from '../../../src/index.js';
import { databaseProvider } from '../../support/data-layer.js';
import { PROVIDER_KINDS } from '../../support/app.js';
import { createDataSource, sql } from '../../support/database.js';
import { HOUR, travel } from '../../support/lifecycle.js';
import { VISITS } from '../../support/nest.js';
import { ANN, BOB, hashOf } from '../../support/users.js';
import { CAT, startAccounts, submit, who } from './support.js';

@Entity('people')
class Person {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ type: 'varchar', name: 'mail' }) address!: string;
  @Column({ type: 'varchar' }) password!: string;
  @Column({ type: Date, name: 'email_verified_at', nullable: true, select: false }) checkedAt!: Date | null;
}

describe.each(PROVIDER_KINDS)('verifying an address on the %s provider', (provider) => {
  it('needs no column; opening the link does nothing, and the POST works once and logs nobody in', async () => {
    const app = await startAccounts({}, { provider });
    await app.api().post('/register', CAT);
    const link = `/email/verify/${await app.nextToken()}`;
    const client = await app.login(CAT);
    for (const method of VISITS)
      expect(await app.pages().send(method, link)).toMatchObject({ status: 200, setCookies: [] });
    expect(await client.get('/verified')).toMatchObject({
      status: 403,
      body: { code: 'email_not_verified' },
    });

    const phone = app.api();
    expect((await phone.post(link)).status).toBe(204);
    expect([await who(phone), (await client.get('/verified')).status]).toEqual([401, 200]);
    expect((await phone.post(link)).body.code).toBe('invalid_link');
    expect((await client.post('/email/verification-notification')).status).toBe(204);
    expect((await (await app.login(BOB)).get('/verified')).status).toBe(403);
    expect(app.types().filter((type) => type === 'verified')).toHaveLength(1);

    await sql(app.dataSource, "UPDATE users SET email = 'new@example.test' WHERE id = 3");
    expect((await client.get('/verified')).status).toBe(403);
  });

  it('reads and writes email_verified_at, under whatever property', async () => {
    const dataSource = await createDataSource({ entities: [Person] });
    await dataSource.getRepository(Person).insert([
      { address: ANN.email, password: hashOf(ANN.password) },
      { address: BOB.email, password: hashOf(BOB.password), checkedAt: new Date() },
    ]);
    const users =
      provider === 'entity' ? entityProvider({ entity: Person }) : databaseProvider({ table: 'people' });
    const auth = { guards: { web: sessionGuard({ provider: 'users' }) }, providers: { users } };
    const app = await startAccounts({ emailColumn: 'mail' }, { dataSource, auth });
    expect((await (await app.login(BOB)).get('/verified')).status).toBe(200);
    const ann = await app.login();
    expect((await ann.get('/verified')).status).toBe(403);
    expect((await ann.post('/email/verification-notification')).status).toBe(202);
    await ann.post('/email/verify', { token: await app.nextToken() });
    expect((await ann.get('/verified')).status).toBe(200);
    expect(await sql(dataSource, 'SELECT id FROM people WHERE email_verified_at IS NULL')).toEqual([]);
  });
});

describe('verifying an address', () => {
  it('brings a browser back to the page it asked for', async () => {
    const app = await startAccounts();
    const browser = app.pages();
    await submit(browser, '/login', ANN);
    expect((await browser.get('/verified')).headers.location).toBe('/email/verify');
    await submit(browser, '/email/verification-notification');
    expect((await submit(browser, '/email/verify', { token: await app.nextToken() })).headers.location).toBe(
      '/verified',
    );
  });

  it('refuses a link that has expired, or was sent to an earlier address', async () => {
    const app = await startAccounts();
    const verification = app.nest.get(EmailVerification);
    await verification.send({ id: 1 });
    const moved = await app.nextToken();
    await verification.send({ id: 2 });
    const late = await app.nextToken();
    await sql(app.dataSource, "UPDATE users SET email = 'new@example.test' WHERE id = 1");
    expect((await app.api().post('/email/verify', { token: moved })).status).toBe(422);
    travel(HOUR);
    expect((await submit(app.pages(), '/email/verify', { token: late })).text).toContain('no longer works');
    expect([await verification.isVerified({ id: 1 }), await verification.isVerified({ id: 2 })]).toEqual([
      false,
      false,
    ]);
  });

  it('limits how often a link is sent again', async () => {
    const client = await (await startAccounts()).login();
    const replies = await Promise.all(
      Array.from({ length: 8 }, () => client.post('/email/verification-notification')),
    );
    expect(replies.map(({ status }) => status).sort((a, b) => a - b)).toEqual([
      ...Array(6).fill(202),
      429,
      429,
    ]);
  });
});
