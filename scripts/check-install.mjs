// Installs the package into real `nest new` apps, runs `nest add`, and logs users in.
// Name apps to run only those: `npm run check:install -- nest-11-lowest`.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { App, attempt, run } from './install/app.mjs';
import { bundle } from './install/bundle.mjs';
import { checkClient } from './install/client.mjs';
import { checkTooOld } from './install/too-old.mjs';
import { checkWithoutTypeOrm } from './install/without-typeorm.mjs';
import { versionOf } from './lib/peers.mjs';
import { clientManifest, entries, manifest, read, requireBuild, tarballOf } from './lib/project.mjs';

/** A `lowest` app has TypeORM set up beforehand, and every peer at the lowest version that we claim. */
const APPS = {
  'nest-12': { nest: 12, bundler: 'rspack', organizations: true },
  'nest-12-lowest': { nest: 12, lowest: true },
  'nest-11-git': { nest: 11, fromGit: true, bundler: 'webpack' },
  'nest-11-lowest': { nest: 11, lowest: true },
  'nest-11-tokens': { nest: 11, tokens: true, organizations: true },
  'nest-10': { nest: 10, bundler: 'webpack', tokens: true },
  'nest-10-lowest': {
    nest: 10,
    lowest: true,
    organizations: true,
    extra: ['typescript@5.1.3', 'reflect-metadata@0.1.13'],
  },
  'nest-too-old': { nest: 10, tooOld: true },
  // This one needs PostgreSQL.
  'no-typeorm': { nest: 11, withoutTypeOrm: true },
  // No app of Nest's, but the client alone in an empty folder.
  client: { client: true },
};

const peers = Object.keys(manifest.peerDependencies);
/** The peers that the default set-up does without. */
const isOptional = (name) => manifest.peerDependenciesMeta[name]?.optional && !name.endsWith('typeorm');

/** The app hands us what these make, so our subpaths load and compile without them. */
const UNIMPORTED = ['@prisma/client', 'drizzle-orm', 'mongoose'];

function setUpTypeOrm(app, kind) {
  const names = [...peers.filter((name) => !isOptional(name)), '@nestjs/platform-express', '@nestjs/testing'];
  const versions = [...names.map((name) => versionOf(name, kind)), ...(kind.extra ?? [])];
  app.run('npm', 'install', '--save-exact', 'sql.js', ...versions);
  const options = "type: 'sqljs', location: 'own.sqlite', autoSave: true, synchronize: true";
  const entities = kind.nest < 12 ? 'entities: []' : 'autoLoadEntities: true';
  const module = app
    .read('src/app.module.ts')
    .replace('imports: []', `imports: [TypeOrmModule.forRoot({ ${options}, ${entities} })]`);
  app.write('src/app.module.ts', `import { TypeOrmModule } from '@nestjs/typeorm';\n${module}`);
}

function addTwice(app, kind) {
  const flags = ['tokens', 'organizations'].filter((name) => kind[name]).map((name) => `--${name}`);
  const add = () => app.run('npx', 'nest', 'add', manifest.name, '--skip-install', ...flags);
  assert.match(add(), /CREATE.*login\.controller\.spec\.ts/);
  assert.match(add(), /Nothing to be done/);
}

/** Through the code that the schematic wrote, built or bundled, and run by plain Node. */
async function logInAcrossRestart(app, { bundler, tokens, organizations }) {
  const email = 'ann@example.com';
  const created = app.run('npx', 'nest', 'start', '--entryFile', 'login/create-user', '--', email);
  const [, password] = /The password of .* is (\S+)/.exec(created);
  if (bundler) bundle(app, bundler);
  const proof = await app.serve(async (request) => {
    const headers = { 'content-type': 'application/json' };
    const logIn = (body) => request('/login', { method: 'POST', headers, body: JSON.stringify(body) });
    assert.equal((await logIn({ email, password: 'wrong' })).status, 401);
    const response = await logIn({ email, password });
    assert.equal(response.status, tokens ? 200 : 204);
    if (tokens) return { authorization: `Bearer ${(await response.json()).accessToken}` };
    const cookies = response.headers.getSetCookie().map((line) => line.split(';')[0]);
    return { cookie: cookies.join('; ') };
  });
  await app.serve(async (request) => {
    assert.equal((await request('/me')).status, 401);
    assert.deepEqual(await (await request('/me', { headers: proof })).json(), { id: 1, email });
    if (!organizations) return;
    const headers = { ...proof, accept: 'application/json', 'content-type': 'application/json' };
    const founded = await request('/organizations', { method: 'POST', headers, body: '{"name":"Acme"}' });
    assert.deepEqual(await founded.json(), { id: 1, name: 'Acme', role: 'owner' });
  });
}

function specFor({ nest }, name) {
  let spec = read(`scripts/install/${name}.spec.ts`);
  // Jest finds a TypeScript file only without the extension, which Nest 12's ES modules need.
  if (nest < 12) spec = spec.replace(".js'", "'");
  // Nest 10's tsconfig.json has no esModuleInterop.
  return nest === 10 ? spec.replace('import request', 'import * as request') : spec;
}

function useEverySubpath(app, kind) {
  const exact = kind.lowest ? ['--save-exact'] : [];
  app.run(
    'npm',
    'install',
    ...exact,
    ...peers
      .filter((name) => isOptional(name) && !UNIMPORTED.includes(name))
      .map((name) => versionOf(name, kind)),
  );
  app.write('src/consumer.spec.ts', specFor(kind, 'consumer'));
  app.write('src/libraries.spec.ts', specFor(kind, 'libraries'));
  app.write('src/security-key.ts', read('test/support/security-key.ts'));
  const loads = entries.map(
    ({ name }, index) =>
      `import * as entry${index} from '${name}';\n` +
      `it('loads ${name}', () => expect(Object.keys(entry${index})).not.toHaveLength(0));\n`,
  );
  app.write('src/subpaths.spec.ts', loads.join(''));
  console.log(`    ${/Tests:? +.*/.exec(app.run('npm', 'test'))[0]}`);

  // Other packages' declarations may fail this; the app's files and ours may not.
  const { output } = attempt(app.folder, 'npx', 'tsc', '--noEmit', '--skipLibCheck', 'false');
  const errors = output.split('\n').filter((line) => /error TS/.test(line));
  const foreign = new RegExp(`^node_modules/(?!${manifest.name}/)`);
  assert.deepEqual(
    errors.filter((line) => !foreign.test(line)),
    [],
  );

  const names = JSON.stringify(entries.map(({ name }) => name));
  app.write(
    'same.cjs',
    `for (const name of ${names}) import(name).then((loaded) =>
       require('node:assert').deepStrictEqual({ ...require(name) }, { ...loaded }));`,
  );
  app.run('node', 'same.cjs');
}

async function check(name, parent) {
  const kind = APPS[name];
  if (kind.client) return checkClient(join(parent, name), join(parent, tarballOf(clientManifest)));
  const tarball = join(parent, tarballOf(manifest));
  if (kind.withoutTypeOrm) return checkWithoutTypeOrm(join(parent, name), tarball, kind);
  if (kind.tooOld) return checkTooOld(join(parent, name), tarball);
  const gitUrl = `git+${pathToFileURL('.').href}#${run('.', 'git', 'rev-parse', 'HEAD').trim()}`;
  const app = new App(parent, name, kind.nest);
  if (kind.lowest) setUpTypeOrm(app, kind);
  app.run('npm', 'install', kind.fromGit ? gitUrl : tarball);
  addTwice(app, kind);
  // So far the app has none of the optional peers.
  app.run('npm', 'test');
  app.run('npm', 'run', 'test:e2e');
  await logInAcrossRestart(app, kind);
  useEverySubpath(app, kind);
}

/** Each in a thread, since its commands block. The output comes in one piece. */
async function checkInTurn(names, parent) {
  for (const name of names) {
    const worker = new Worker(new URL(import.meta.url), { workerData: { name, parent }, stdout: true });
    const output = text(worker.stdout);
    const [code] = await once(worker, 'exit').finally(async () => console.log(`${name}\n${await output}`));
    assert.equal(code, 0);
  }
}

async function checkAll(chosen) {
  requireBuild();
  for (const name of chosen)
    assert(APPS[name], `There is no app "${name}". Choose from ${Object.keys(APPS).join(', ')}.`);
  const parent = mkdtempSync(join(tmpdir(), 'gatehouse-install-'));
  run('.', 'npm', 'pack', '.', './client', '--ignore-scripts', '--pack-destination', parent);
  // Side by side only across versions of Nest: two runs of npx must not install the same CLI at once.
  const lanes = [10, 11, 12, undefined].map((nest) => chosen.filter((name) => APPS[name].nest === nest));
  const results = await Promise.allSettled(lanes.map((names) => checkInTurn(names, parent)));
  const failure = results.find(({ status }) => status === 'rejected');
  // After a failure the folder stays, to be looked at.
  if (failure) throw failure.reason;
  rmSync(parent, { recursive: true });
  console.log(`The package installs and logs users in: ${chosen.join(', ')}.`);
}

if (isMainThread) await checkAll(process.argv.length > 2 ? process.argv.slice(2) : Object.keys(APPS));
else await check(workerData.name, workerData.parent);
