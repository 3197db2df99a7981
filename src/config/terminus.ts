import type { ModulesContainer } from '@nestjs/core';

interface Executor {
  execute(indicators: (() => object)[]): Promise<{ status: string }>;
}

/**
 * @nestjs/terminus 10 takes every indicator that returns for a healthy one. If the app has that version, this throws
 * the error that it needs. It is found among the app's modules, so its package is never imported.
 */
export async function alertOldTerminus(modules: ModulesContainer, causes: object): Promise<void> {
  const providers = [...modules.values()].flatMap((module) => [...module.providers.values()]);
  const executor = providers.find(({ name }) => name === 'HealthCheckExecutor')?.instance as
    Executor | undefined;
  if ((await executor?.execute([() => causes]))?.status === 'ok')
    throw Object.assign(new Error('A store of nestjs-gatehouse is down.'), {
      isHealthCheckError: true,
      causes,
    });
}
