// scripts/install/too-old.mjs tries real releases of Nest.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ParseUUIDPipe } from '@nestjs/common';
import { expect, it, vi } from 'vitest';
import { AuthModule, databaseProvider, sessionGuard } from '../../src/index.js';
import { cleanUp, logs } from '../support/lifecycle.js';

const configure = () =>
  AuthModule.forRoot({
    guards: { web: sessionGuard({ provider: 'users' }) },
    providers: { users: databaseProvider({ table: 'users' }) },
  }).module;

/** Puts the app in a folder whose @nestjs/core has this package.json. */
function install(manifest: string) {
  const folder = mkdtempSync(join(tmpdir(), 'gatehouse-nest-'));
  const core = join(folder, 'node_modules/@nestjs/core');
  mkdirSync(core, { recursive: true });
  writeFileSync(join(core, 'package.json'), manifest);
  vi.spyOn(process, 'cwd').mockReturnValue(folder);
  const { argv } = process;
  process.argv = [process.execPath, join(folder, 'dist/main.js')];
  cleanUp(() => {
    process.argv = argv;
    rmSync(folder, { recursive: true });
  });
}

function runOldNest() {
  const pipe = ParseUUIDPipe as any;
  const { uuidRegExps } = pipe;
  pipe.uuidRegExps = {};
  cleanUp(() => (pipe.uuidRegExps = uuidRegExps));
}

it.each(['9.4.3', '10.3.10'])('refuses Nest %s by name', (version) => {
  install(JSON.stringify({ version }));
  runOldNest();
  expect(configure).toThrow(`needs Nest 10.4 or later, but this app has @nestjs/core ${version}.`);
});

it.each(['10.4.0', '10.10.0', '13.0.0-next.1'])('takes Nest %s, whatever its insides', (version) => {
  install(JSON.stringify({ version }));
  runOldNest();
  expect([configure(), logs.lines]).toEqual([AuthModule, []]);
});

it('is not misled by an old copy on the disk that does not run', () => {
  install(JSON.stringify({ version: '9.4.3' }));
  expect([configure(), logs.lines]).toEqual([AuthModule, []]);
});

it('only warns where it cannot read the version', () => {
  install('not JSON');
  runOldNest();
  expect([configure(), logs.lines]).toEqual([AuthModule, [expect.stringContaining('could not read')]]);
});
