import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import openapiTS, { astToString } from 'openapi-typescript';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { cleanUp } from '../../support/lifecycle.js';
import { ANN } from '../../support/users.js';
import { notes, startDocumented } from './support.js';

const require = createRequire(import.meta.url);

const START = `
import createClient from 'openapi-fetch';
import type { paths } from './api.js';
type Person = { email: string; password: string };
`;

/** Each logs in, and gives what it then learns. */
const PROGRAMS = {
  cookies: `
export async function byCookie(baseUrl: string, { email, password }: Person) {
  const api = createClient<paths>({ baseUrl, headers: { accept: 'application/json' } });
  const refused = await api.POST('/login', { body: { email, password: 'wrong' } });
  const { data, response } = await api.POST('/login', { body: { email, password, remember: true } });
  const owesCode: boolean = data!.two_factor;
  const cookie = response.headers.getSetCookie().map((line) => line.split(';')[0]).join('; ');
  const devices = await api.GET('/user/devices', { headers: { cookie } });
  return [refused.error?.code, owesCode, devices.data!.map((device) => device.current)];
}`,
  pairs: `
export async function byPair(baseUrl: string, { email, password }: Person) {
  const api = createClient<paths>({ baseUrl });
  const first = await api.POST('/token', { body: { email, password } });
  const next = await api.POST('/token/refresh', { body: { refresh_token: first.data!.refresh_token } });
  const headers = { authorization: 'Bearer ' + next.data!.access_token };
  const profile = await api.GET('/user/profile-information', { headers });
  const notes = await api.GET('/notes/all', { headers, params: { query: { search: 'M' } } });
  const founded = await api.POST('/organizations', { headers, body: { name: 'Acme' } });
  const params = { path: { organizationId: String(founded.data!.id), userId: '1' } };
  const left = await api.DELETE('/organizations/{organizationId}/members/{userId}', { headers, params });
  return [profile.data!.email, notes.data!.map((note) => note.text), left.error?.code];
}`,
};

/** Each of these lines must fail to compile. */
const MISTAKES = [
  "await api.POST('/forgot-password', { body: { mail: 'a' } });",
  "await api.POST('/user/api-tokens', { body: { name: 'CI', abilities: 'read' } });",
  "await api.POST('/notes/all', { body: { tags: [] } });",
  "await api.DELETE('/organizations/{organizationId}/members/{userId}', { params: { path: { userId: '1' } } });",
  "(await api.GET('/user/devices')).data![0]!.browser;",
  "(await api.GET('/user/api-tokens')).data![0]!.expiresAt.length;",
  "(await api.POST('/user/confirm-password', { body: { password: 'a' } })).error!.code === 'invalid_link';",
];

/** Generates the types, and compiles both files. Gives where the compiler objects, and what `program` exports. */
async function compile(document: any, program: string) {
  const folder = mkdtempSync(join(tmpdir(), 'gatehouse-client-'));
  cleanUp(() => rmSync(folder, { recursive: true }));
  symlinkSync(dirname(dirname(require.resolve('openapi-fetch/package.json'))), join(folder, 'node_modules'));
  const files = {
    'api.ts': astToString(await openapiTS(document)),
    'program.ts': START + program,
    'mistakes.ts': `${START} export async function all() { const api = createClient<paths>();\n${MISTAKES.join('\n')} }`,
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const compiled = ts.createProgram(
    Object.keys(files).map((name) => join(folder, name)),
    {
      strict: true,
      target: ts.ScriptTarget.ES2022,
      module: ts.ModuleKind.NodeNext,
      types: [],
      skipLibCheck: true,
    },
  );
  const faults = ts.getPreEmitDiagnostics(compiled).map(({ file, start }) => {
    const { line } = file!.getLineAndCharacterOfPosition(start!);
    return file!.text.split('\n')[line]!.replace(/ }$/, '');
  });
  compiled.emit();
  return { faults: [...new Set(faults)], client: require(join(folder, 'program.js')) };
}

it.each([
  ['cookies', 'plain'],
  ['pairs', 'plain'],
  ['both', 'ours'],
] as const)(
  'generates a client for %s from the %s document, which compiles, refuses mistakes and logs in',
  async (setup, kind) => {
    const app = await startDocumented(setup, { features: [notes()] });
    const program = setup === 'both' ? PROGRAMS.cookies + PROGRAMS.pairs : PROGRAMS[setup];
    const { faults, client } = await compile(app[kind], program);
    expect(faults).toEqual(MISTAKES);
    if (setup !== 'pairs')
      expect(await client.byCookie(app.url, ANN)).toEqual(['invalid_credentials', false, [true]]);
    if (setup !== 'cookies')
      expect(await client.byPair(app.url, ANN)).toEqual([ANN.email, ['Milk'], 'last_owner']);
  },
  180_000,
);
