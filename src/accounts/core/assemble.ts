import type { DynamicModule } from '@nestjs/common';
import { core } from './core.feature.js';
import { distinctOnNest10 } from './distinct.js';
import type { Feature } from './definition/feature.js';
import { controllerFor } from './http/controller.js';
import { EarlySettings } from './settings/early-settings.js';
import type { AccountsModuleAsyncOptions, AccountsOptions } from './definition/options.js';
import { Settings } from './settings/settings.js';

/** The controller and the providers of those features that the options turn on. */
export function assemble(
  features: Feature[],
  { imports, inject, useFactory, ...options }: AccountsModuleAsyncOptions,
): Omit<DynamicModule, 'module'> {
  const early = new EarlySettings([core, ...features], options);
  const exports = early.enabled.flatMap((feature) => feature.exports ?? []);
  const settings = async (...args: unknown[]) =>
    new Settings(early, { ...options, ...(await useFactory(...args)) } as AccountsOptions);
  return {
    global: true,
    imports: [...(imports ?? []), ...early.enabled.flatMap((feature) => feature.module?.() ?? [])],
    controllers: [controllerFor(early)],
    providers: [
      { provide: Settings, inject, useFactory: settings },
      ...new Set(early.routes.map(({ flow }) => flow)),
      ...early.enabled.flatMap((feature) => feature.providers ?? []),
      ...exports,
      ...distinctOnNest10(),
    ],
    exports,
  };
}
