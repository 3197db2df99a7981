import type { DynamicModule } from '@nestjs/common';
import { Suspensions } from '../../index.js';
import { core } from './core.feature.js';
import { distinctOnNest10 } from './distinct.js';
import type { Feature } from './definition/feature.js';
import { controllerFor } from './http/controller.js';
import { EarlySettings } from './settings/early-settings.js';
import type { AccountsModuleAsyncOptions, AccountsOptions } from './definition/options.js';
import { FeatureLogins } from './services/feature-logins.js';
import { FeatureRecords } from './services/feature-records.js';
import { scopeCheck } from './settings/scope-check.js';
import { readFeatures } from './settings/feature-checks.js';
import { OPTIONS, Settings } from './settings/settings.js';
import { withSuspension } from './settings/suspension-option.js';

/** The controller and the providers of those features that the options turn on. */
export function assemble(
  builtIn: Feature[],
  { imports, inject, useFactory, ...options }: AccountsModuleAsyncOptions,
): Omit<DynamicModule, 'module'> {
  const ours = [core, ...builtIn];
  const taken = [...OPTIONS, 'imports', 'inject', 'useFactory', ...ours.map(({ name }) => name)];
  const ofApp = readFeatures(options.features, taken);
  const early = new EarlySettings([...ours, ...ofApp], options, ofApp);
  const exports = early.enabled.flatMap((feature) => feature.exports ?? []);
  const settings = async (suspensions: Suspensions, ...args: unknown[]) =>
    new Settings(
      early,
      await withSuspension({ ...options, ...(await useFactory(...args)) } as AccountsOptions, suspensions),
    );
  return {
    global: true,
    imports: [
      ...(imports ?? []),
      ...early.enabled.flatMap((feature) => feature.module?.() ?? feature.imports ?? []),
    ],
    controllers: [controllerFor(early)],
    providers: [
      { provide: Settings, inject: [Suspensions, ...(inject ?? [])], useFactory: settings },
      ...new Set([...early.routes, ...early.grants.values()].map(({ flow }) => flow)),
      ...early.enabled.flatMap((feature) => feature.providers ?? []),
      ...exports,
      scopeCheck(
        early.enabled.filter((one) => ofApp.includes(one)),
        [FeatureLogins, FeatureRecords],
      ),
      ...distinctOnNest10(),
    ],
    exports,
  };
}
