import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string) => fileURLToPath(new URL(`src/${path}`, import.meta.url));

/** `env` is read by test/support/environment.ts. */
function project(name: string, folders: string[], env: Record<string, string> = {}) {
  const include = folders.map((folder) => `test/${folder}/**/*.spec.ts`);
  return { extends: true as const, test: { name, include, env } };
}

const onDatabase = ['e2e', 'laravel', 'providers', 'store'];

const withoutServers = [
  project('sqljs', [...onDatabase, 'unit', 'model', 'module', 'integrations', 'docs']),
  project('fastify', ['e2e'], { TEST_ADAPTER: 'fastify' }),
  {
    extends: true as const,
    test: { name: 'prefix', include: ['test/e2e/*.spec.ts'], env: { TEST_PREFIX: '1' } },
  },
];

const withServers = [
  project('postgres', [...onDatabase, 'servers'], { TEST_DB: 'postgres' }),
  project('mariadb', [...onDatabase, 'servers'], { TEST_DB: 'mariadb' }),
  project('redis', ['e2e', 'laravel', 'store', 'servers'], { TEST_DB: 'postgres', TEST_STORE: 'redis' }),
];

const modes: Record<string, ReturnType<typeof project>[]> = {
  matrix: withServers,
  browser: [project('browser', ['browser'])],
};

export default defineConfig(({ mode }) => ({
  resolve: {
    alias: [
      { find: /^nestjs-gatehouse$/, replacement: source('index.ts') },
      { find: 'nestjs-gatehouse/redis', replacement: source('store/redis/index.ts') },
      { find: /^nestjs-gatehouse\/(.*)$/, replacement: source('$1/index.ts') },
    ],
  },
  test: {
    projects: modes[mode] ?? withoutServers,
    setupFiles: ['test/support/setup.ts'],
    testTimeout: 60_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
  },
}));
