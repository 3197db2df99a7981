// An app on a bare pg pool, for a folder in which TypeORM is not installed. It starts, is used, and ends.
import 'reflect-metadata';
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import {
  accessTokenGuard,
  AuditLog,
  AuthModule,
  AuthService,
  databaseProvider,
  sessionGuard,
} from 'nestjs-gatehouse';
import { AccountsModule, TwoFactor, type Mail } from 'nestjs-gatehouse/accounts';
import { driverContract } from 'nestjs-gatehouse/testing';
import { Pool } from 'pg';
import { PgDriver } from './pg.driver';

const schema = `gatehouse_${randomBytes(6).toString('hex')}`;
const pool = new Pool({
  connectionString: process.env.TEST_POSTGRES_URL ?? 'postgres://postgres@127.0.0.1:5432/postgres',
  options: `-c search_path=${schema}`,
});
const driver = new PgDriver(pool);
const mails: Mail[] = [];
const ANN = { email: 'ann@example.test', password: 'plum-kettle-orbit-49' };

@Module({
  imports: [
    AuthModule.forRoot({
      guards: { web: sessionGuard({ provider: 'users' }), api: accessTokenGuard({ provider: 'users' }) },
      providers: { users: databaseProvider({ table: 'users', driver, tenantColumn: 'tenant' }) },
      tenant: (request) => request.header('x-tenant'),
      secret: 'only for the install check, 32 bytes or more',
      hashing: { rounds: 4 },
      audit: true,
    }),
    AccountsModule.forRoot({
      appUrl: (tenant) => `https://${tenant}.app.example`,
      appName: 'Example',
      mail: { transport: { sendMail: (mail) => mails.push(mail) }, from: 'app@app.example' },
      registration: {
        create: ({ tenant, email, passwordHash }) =>
          pool.query('INSERT INTO users (tenant, email, password) VALUES ($1, $2, $3)', [
            tenant,
            email,
            passwordHash,
          ]),
      },
      passwordReset: true,
      twoFactor: true,
    }),
  ],
})
class AppModule {}

async function useApp(): Promise<void> {
  const app = await NestFactory.create(AppModule, { logger: ['error', 'warn'], abortOnError: false });
  await app.listen(0, '127.0.0.1');
  const url = await app.getUrl();
  const post = (tenant: string, path: string, body: object) =>
    fetch(url + path, {
      method: 'POST',
      headers: { 'content-type': 'application/json', accept: 'application/json', 'x-tenant': tenant },
      body: JSON.stringify(body),
    });
  const auth = app.get(AuthService);
  try {
    const form = { ...ANN, name: 'Ann', password_confirmation: ANN.password };
    assert.equal((await post('acme', '/register', form)).status, 201);
    assert.equal((await post('bolt', '/login', ANN)).status, 422);
    assert.deepEqual(await (await post('acme', '/login', ANN)).json(), { two_factor: false });
    await auth.runInTenant('acme', () =>
      app.get(TwoFactor).import({ id: 1 }, 'JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP'),
    );
    assert.deepEqual(await (await post('acme', '/login', ANN)).json(), { two_factor: true });

    await post('acme', '/forgot-password', ANN);
    const resetMail = () => mails.find(({ text }) => text.includes('/reset-password/'));
    for (let tries = 0; !resetMail() && tries < 200; tries++) await sleep(50);
    assert.equal(resetMail()?.to, ANN.email);

    const typesIn = async (tenant: string) =>
      (await auth.runInTenant(tenant, () => app.get(AuditLog).list({ user: 1 }))).map(({ type }) => type);
    assert((await typesIn('acme')).includes('registered'));
    assert.deepEqual(await typesIn('bolt'), []);
  } finally {
    await app.close();
  }
}

async function passContract(): Promise<void> {
  const tests: (() => Promise<void>)[] = [];
  driverContract(
    (_, run) => tests.push(run),
    () => driver,
    {
      rolledBack: (work) =>
        driver
          .transaction((one) => work(one).then(() => Promise.reject(new Error('Roll back'))))
          .catch(String),
    },
  );
  for (const run of tests) await run();
}

async function main(): Promise<void> {
  await pool.query(`CREATE SCHEMA ${schema};
    CREATE TABLE users (id serial PRIMARY KEY, tenant text, email text, password text, UNIQUE (tenant, email))`);
  try {
    await useApp();
    await passContract();
    const loaded = Object.keys(require.cache).filter((file) =>
      /typeorm\.driver|bind-entity|\borganizations\b/.test(file),
    );
    assert.deepEqual(loaded, []);
  } finally {
    await pool.query(`DROP SCHEMA ${schema} CASCADE`);
    await pool.end();
  }
}

void main();
