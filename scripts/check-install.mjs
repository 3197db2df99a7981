// Installs the package into real `nest new` apps, runs `nest add`, and logs users in.
// Name apps to run only those: `npm run check:install -- nest-11-lowest`.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { App, attempt, run } from './install/app.mjs';
import { entries, manifest, read, requireBuild } from './lib/project.mjs';

/** A `lowest` app has TypeORM set up beforehand, and every peer at the lowest version that we claim. */
const APPS = {
  'nest-12': { nest: 12 },
  'nest-12-lowest': { nest: 12, lowest: true },
  'nest-11-git': { nest: 11, fromGit: true },
  'nest-11-lowest': { nest: 11, lowest: true },
};

const peers = Object.keys(manifest.peerDependencies);
const isOptional = (name) => manifest.peerDependenciesMeta[name]?.optional;

/** A range's first alternative goes with Nest 11, and its last with Nest 12. */
function versionOf(name, { nest, lowest }) {
  const ranges = (manifest.peerDependencies[name] ?? manifest.peerDependencies['@nestjs/core']).split(' || ');
  return `${name}@${ranges.at(nest === 11 ? 0 : -1).slice(lowest ? 1 : 0)}`;
}

function setUpTypeOrm(app, kind) {
  const names = [...peers.filter((name) => !isOptional(name)), '@nestjs/platform-express', '@nestjs/testing'];
  app.run('npm', 'install', '--save-exact', 'sql.js', ...names.map((name) => versionOf(name, kind)));
  const options = "type: 'sqljs', location: 'own.sqlite', autoSave: true, synchronize: true";
  const entities = kind.nest === 11 ? 'entities: []' : 'autoLoadEntities: true';
  const module = app
    .read('src/app.module.ts')
    .replace('imports: []', `imports: [TypeOrmModule.forRoot({ ${options}, ${entities} })]`);
  app.write('src/app.module.ts', `import { TypeOrmModule } from '@nestjs/typeorm';\n${module}`);
}

function addTwice(app) {
  const add = () => app.run('npx', 'nest', 'add', manifest.name, '--skip-install');
  assert.match(add(), /CREATE.*login\.controller\.spec\.ts/);
  assert.match(add(), /Nothing to be done/);
}

/** Through the code that the schematic wrote, built and run by plain Node. */
async function logInAcrossRestart(app) {
  const email = 'ann@example.com';
  const created = app.run('npx', 'nest', 'start', '--entryFile', 'login/create-user', '--', email);
  const [, password] = /The password of .* is (\S+)/.exec(created);
  const cookie = await app.serve(async (request) => {
    const headers = { 'content-type': 'application/json' };
    const logIn = (body) => request('/login', { method: 'POST', headers, body: JSON.stringify(body) });
    assert.equal((await logIn({ email, password: 'wrong' })).status, 401);
    const response = await logIn({ email, password });
    assert.equal(response.status, 204);
    return response.headers
      .getSetCookie()
      .map((line) => line.split(';')[0])
      .join('; ');
  });
  await app.serve(async (request) => {
    assert.equal((await request('/me')).status, 401);
    assert.deepEqual(await (await request('/me', { headers: { cookie } })).json(), { id: 1, email });
  });
}

function useEverySubpath(app, kind) {
  const exact = kind.lowest ? ['--save-exact'] : [];
  app.run('npm', 'install', ...exact, ...peers.filter(isOptional).map((name) => versionOf(name, kind)));
  app.write('src/consumer.spec.ts', read('scripts/install/consumer.spec.ts'));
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

requireBuild();
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(APPS);
const parent = mkdtempSync(join(tmpdir(), 'gatehouse-install-'));
run('.', 'npm', 'pack', '--ignore-scripts', '--pack-destination', parent);
const tarball = join(parent, `${manifest.name}-${manifest.version}.tgz`);
const gitUrl = `git+${pathToFileURL('.').href}#${run('.', 'git', 'rev-parse', 'HEAD').trim()}`;

for (const name of chosen) {
  const kind =
    APPS[name] ?? assert.fail(`There is no app "${name}". Choose from ${Object.keys(APPS).join(', ')}.`);
  console.log(name);
  const app = new App(parent, name, kind.nest);
  if (kind.lowest) setUpTypeOrm(app, kind);
  app.run('npm', 'install', kind.fromGit ? gitUrl : tarball);
  addTwice(app);
  // So far the app has none of the optional peers.
  app.run('npm', 'test');
  app.run('npm', 'run', 'test:e2e');
  await logInAcrossRestart(app);
  useEverySubpath(app, kind);
}

// After a failure the folder stays, to be looked at.
rmSync(parent, { recursive: true });
console.log(`The package installs and logs users in: ${chosen.join(', ')}.`);
