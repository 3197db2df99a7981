// Copied beside consumer.spec.ts. Each test reaches a library that an app's Jest might fail to load.
import { generateKeyPairSync, sign } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { INestApplication } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import { AuthModule, databaseProvider, Hasher, jwtGuard, sessionGuard } from 'nestjs-gatehouse';
import { AccountsModule } from 'nestjs-gatehouse/accounts';
import { oidc } from 'nestjs-gatehouse/social';
import request from 'supertest';
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { SecurityKey } from './security-key.js';

@Entity('people')
class Person {
  @PrimaryGeneratedColumn() id!: number;
  @Column() email!: string;
  @Column() password!: string;
}

const ann = { email: 'ann@example.com', password: 'correct horse' };
const keys = generateKeyPairSync('rsa', { modulusLength: 2048 });
const encode = (part: object) => Buffer.from(JSON.stringify(part)).toString('base64url');
let app: INestApplication;
let issuer: string;
let nonce: string | null;

function idToken() {
  const iat = Math.floor(Date.now() / 1000);
  const person = { sub: 'cat', email: 'cat@example.com', email_verified: true };
  const claims = { ...person, iss: issuer, aud: 'app', iat, exp: iat + 60, nonce };
  const text = `${encode({ alg: 'RS256', kid: '1' })}.${encode(claims)}`;
  return `${text}.${sign('sha256', Buffer.from(text), keys.privateKey).toString('base64url')}`;
}

const provider = createServer(({ url }, response) => {
  const answers: Record<string, () => object> = {
    '/keys': () => ({ keys: [{ ...keys.publicKey.export({ format: 'jwk' }), kid: '1' }] }),
    '/token': () => ({ token_type: 'Bearer', access_token: 'unused', id_token: idToken() }),
    '/.well-known/openid-configuration': () => ({
      issuer,
      authorization_endpoint: `${issuer}/authorize`,
      token_endpoint: `${issuer}/token`,
      jwks_uri: `${issuer}/keys`,
    }),
  };
  response.writeHead(200, { 'content-type': 'application/json', connection: 'close' });
  response.end(JSON.stringify(answers[url!]()));
});

const people = () => app.get(DataSource).getRepository(Person);
const client = () => request.agent(app.getHttpServer()).accept('json');

beforeAll(async () => {
  await once(provider.listen(0, '127.0.0.1'), 'listening');
  issuer = `http://127.0.0.1:${(provider.address() as AddressInfo).port}`;
  const module = await Test.createTestingModule({
    imports: [
      TypeOrmModule.forRoot({ type: 'sqljs', entities: [Person], synchronize: true }),
      AuthModule.forRoot({
        secret: 'only for the install check, 32 bytes or more',
        hashing: { rounds: 4 },
        guards: { web: sessionGuard({ provider: 'people' }), jwt: jwtGuard({ provider: 'people' }) },
        providers: { people: databaseProvider({ table: 'people' }) },
      }),
      AccountsModule.forRoot({
        appUrl: 'https://app.example',
        registration: {
          create: ({ email, passwordHash }) => people().insert({ email, password: passwordHash }),
        },
        tokens: { guard: 'jwt' },
        passkeys: true,
        social: { providers: { local: oidc({ issuer, clientId: 'app', clientSecret: 'secret' }) } },
      }),
    ],
  }).compile();
  app = await module.createNestApplication().init();
  await people().insert({ email: ann.email, password: await app.get(Hasher).hash(ann.password) });
}, 60_000);

afterAll(async () => {
  provider.close();
  await app.close();
});

it('signs and verifies a JWT', async () => {
  const { body } = await client().post('/token').send(ann);
  await client().get('/user/devices').auth(body.access_token, { type: 'bearer' }).expect(200);
}, 30_000);

it('adds a passkey, and logs in with it', async () => {
  const [key, owner, guest] = [new SecurityKey(), client(), client()];
  await owner.post('/login').send(ann);
  await owner.post('/user/confirm-password').send(ann);
  const created = key.create((await owner.get('/user/passkeys/options')).body.options);
  await owner.post('/user/passkeys').send({ name: 'Laptop', credential: created }).expect(200);
  const credential = key.get((await guest.get('/passkeys/login/options')).body.options);
  await guest.post('/passkeys/login').send({ credential });
  await guest.get('/user/devices').expect(200);
}, 30_000);

it('signs up through an OpenID Connect provider', async () => {
  const browser = client();
  const { headers } = await browser.get('/auth/local/redirect').accept('html').expect(302);
  const sent = new URL(headers.location).searchParams;
  nonce = sent.get('nonce');
  await browser.get(`/auth/local/callback?code=1&state=${sent.get('state')}`).accept('html');
  await browser.get('/user/devices').expect(200);
}, 30_000);
