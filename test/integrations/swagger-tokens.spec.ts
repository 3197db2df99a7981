import { DocumentBuilder, type OpenAPIObject } from '@nestjs/swagger';
import { expect, it } from 'vitest';
import { AccountsModule } from '../../src/accounts/index.js';
import { accessTokenGuard } from '../../src/index.js';
import { createAuthDocument } from '../../src/swagger/index.js';
import { bearer, startJwtApp } from '../support/pairs.js';
import { ANN } from '../support/users.js';

const schemaIn = (part: any) => part.content['application/json'].schema;

it("shows Accounts' routes for token clients, with the bodies and answers that they really have", async () => {
  const accounts = AccountsModule.forRoot({
    tokens: { guard: 'jwt' },
    username: 'user_code',
    twoFactor: true,
    profile: true,
    apiTokens: { guard: 'api' },
    deletion: { delete() {} },
    registration: {
      create() {},
      fields: [
        { name: 'name', label: 'Name' },
        { name: 'city', label: 'City', required: false },
      ],
    },
  });
  let document!: OpenAPIObject;
  const { browser } = await startJwtApp(
    {},
    // As in main.ts: before the app has started.
    {
      auth: { guards: { api: accessTokenGuard({ provider: 'users' }) } },
      module: { imports: [accounts] },
      before: (nest) => (document = createAuthDocument(nest, new DocumentBuilder().build())),
    },
  );
  const paths: any = document.paths;
  expect(schemaIn(paths['/token'].post.requestBody).required).toEqual(['user_code', 'password']);
  expect(schemaIn(paths['/register'].post.requestBody).required).toEqual([
    'name',
    'user_code',
    'email',
    'password',
    'password_confirmation',
  ]);
  expect(paths['/user/devices/{id}'].delete.parameters).toMatchObject([{ in: 'path', name: 'id' }]);
  expect([paths['/token'].post.security, paths['/user/password'].put.security]).toEqual([
    undefined,
    [{ jwt: [] }],
  ]);
  expect(document.components!.securitySchemes).toHaveProperty('jwt');
  expect(schemaIn(paths['/user/api-tokens'].post.requestBody).properties.abilities.type).toBe('array');
  // No pages, assets, or POSTs that stand for a form's PUT.
  expect([paths['/login'], paths['/accounts.css'], Object.keys(paths['/user/password'])]).toEqual([
    undefined,
    undefined,
    ['put'],
  ]);

  function fieldsIn(part: any) {
    const first = schemaIn(part).anyOf?.[0] ?? schemaIn(part).items ?? schemaIn(part);
    const schema = document.components!.schemas![first.$ref?.split('/').at(-1)] ?? first;
    return Object.keys(schema.properties).filter((name) => schema.required?.includes(name));
  }
  const client = browser();
  const values: Record<string, string> = { user_code: 'U001', password: ANN.password, name: 'CI' };
  for (const route of [
    'post /token',
    'post /token/refresh',
    'get /user/devices',
    'post /user/confirm-password',
    'get /user/confirmed-password-status',
    'post /user/two-factor-authentication',
    'get /user/two-factor-authentication',
    'get /user/two-factor-qr-code',
    'get /user/two-factor-secret-key',
    'get /user/profile-information',
    'post /user/api-tokens',
    'get /user/api-tokens',
    'delete /token',
    'post /token',
    'post /user/confirm-password',
    'delete /user',
  ]) {
    const [method, path] = route.split(' ') as [string, string];
    const { requestBody, responses } = paths[path][method];
    const body = requestBody?.required
      ? Object.fromEntries(fieldsIn(requestBody).map((name) => [name, values[name]]))
      : undefined;
    const reply = await client.send(method.toUpperCase(), path, { body });
    const [status, documented] = Object.entries<any>(responses)[0]!;
    expect([route, reply.status, Object.keys(reply.body?.[0] ?? reply.body ?? {})]).toEqual([
      route,
      Number(status),
      documented.content ? fieldsIn(documented) : [],
    ]);
    if (!reply.body?.access_token) continue;
    values.refresh_token = reply.body.refresh_token;
    client.headers = bearer(reply.body.access_token);
  }
});
