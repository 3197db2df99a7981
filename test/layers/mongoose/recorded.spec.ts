// What an app has stored in MongoDB must open in every later release. Never change a recording: a new format gets a new one.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { mongo } from 'mongoose';
import { expect, it } from 'vitest';
import { AccountsModule, TwoFactor } from '../../../src/accounts/index.js';
import { AuditLog } from '../../../src/index.js';
import { totp } from '../../e2e/accounts/authenticator.js';
import { travel } from '../../support/lifecycle.js';
import { routesOf } from '../../support/routes.js';
import { GUARDS, who } from '../support.js';
import { ANN, ANN_ROW, appOn, database, schemaOf } from './support.js';

const FILE = 'test/layers/mongoose/recordings/v1.json';
const KEY = 'JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP';
const { EJSON } = mongo.BSON;

async function startOn(collections: Record<string, object[]>) {
  const { connection } = await database();
  for (const [name, documents] of Object.entries(collections))
    // The server would remove them by its own clock, which is not set back.
    await connection
      .collection(name)
      .insertMany(documents.map((one) => ('purgeAt' in one ? { ...one, purgeAt: null } : one)));
  const model = connection.model<any>('User', schemaOf());
  const module = {
    imports: [AccountsModule.forRoot({ twoFactor: true })],
    controllers: Object.keys(GUARDS).map(routesOf),
  };
  const app = await appOn({ model }, { audit: true, module, throttle: {} });
  return {
    ...app,
    connection,
    ann: await model.findOne(),
    api: () => app.browser({ accept: 'application/json' }),
  };
}

it.runIf(process.env.RECORD && !existsSync(FILE))('records', async () => {
  const app = await startOn({ users: [{ ...ANN_ROW }] });
  const browser = app.api();
  await browser.post('/login', ANN);
  const { plainText } = await app.auth.guard('api').issue(app.ann, { name: 'cli' });
  await app.nest.get(TwoFactor).import(app.ann, KEY);
  for (let count = 0; count < 5; count++)
    await app.api().post('/login', { email: 'bob@example.test', password: 'wrong' });
  await app.close();
  const collections: Record<string, unknown> = {};
  for (const name of ['users', 'auth_records', 'auth_counters', 'auth_audit'])
    collections[name] = await app.connection.collection(name).find().toArray();
  const recording = { at: Date.now(), cookies: [...browser.cookies], token: plainText, collections };
  writeFileSync(FILE, `${EJSON.stringify(recording, undefined, 1)}\n`);
  expect(existsSync(FILE)).toBe(true);
});

it('opens a session, a token, a second factor, a throttle count and the audit log of version 1', async () => {
  const { at, cookies, token, collections } = EJSON.parse(readFileSync(FILE, 'utf8'));
  travel(at - Date.now());
  const app = await startOn(collections);
  const [returning, phone] = [Object.assign(app.api(), { cookies: new Map(cookies) }), app.api()];
  expect([await who(returning), await app.holderOf(token, 'api')]).toEqual([ANN.email, ANN.email]);
  const entries = await app.nest.get(AuditLog).list({ user: app.ann });
  expect(entries.map(({ type }) => type)).toContain('login');
  expect((await app.api().post('/login', { email: 'bob@example.test', password: 'wrong' })).status).toBe(429);
  expect((await phone.post('/login', ANN)).body).toEqual({ two_factor: true });
  await phone.post('/two-factor-challenge', { code: totp(KEY) });
  expect(await who(phone)).toBe(ANN.email);
});
