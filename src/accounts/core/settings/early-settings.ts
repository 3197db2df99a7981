import type { Feature, Grant } from '../definition/feature.js';
import type { Route } from '../definition/route.js';
import type { PathName } from '../definition/registry.js';
import { known, misconfigured } from './checks.js';
import { assertOwnNames, checkFeature } from './feature-checks.js';
import type { AccountsModuleAsyncOptions } from '../definition/options.js';

type EarlyOptions = Omit<AccountsModuleAsyncOptions, 'useFactory'>;

/** The options that decide the routes, which Nest must know before any factory runs. */
export class EarlySettings {
  /** The features that are on. */
  readonly enabled: Feature[];
  readonly hasRoutes: boolean;
  readonly hasPages: boolean;
  readonly paths: Record<PathName, string>;
  readonly routes: Route[];
  /** By `grant_type`. */
  readonly grants: Map<string, Grant>;
  readonly version: string | undefined;

  constructor(
    /** All features, on or off. */
    readonly features: Feature[],
    options: EarlyOptions,
    /** Those of them that came by the `features` option. */
    readonly ofApp: Feature[] = [],
  ) {
    this.enabled = features.filter((feature) => isOn(feature, features, options));
    this.hasRoutes = options.routes !== false;
    this.hasPages = this.hasRoutes && Boolean(options.pages ?? true);
    this.version = readVersion(options.version);
    // The paths and limits of a feature that is off would replace those of the same name too.
    for (const feature of ofApp) assertOwnNames(feature, this.enabled);
    this.paths = readPaths(features, this.enabled, options.paths);
    for (const feature of this.enabled.filter((one) => ofApp.includes(one)))
      checkFeature(feature, this.enabled, features, this.paths);
    this.routes = this.enabled
      .flatMap((feature) => feature.routes ?? [])
      .filter(({ pageOnly }) => (pageOnly ? this.hasPages : this.hasRoutes));
    this.grants = new Map(this.enabled.flatMap(({ grants = {} }) => Object.entries(grants)));
  }

  assertSame(options: EarlyOptions): void {
    const late = new EarlySettings(this.features, options);
    const names = (features: { name: string }[]) => features.map(({ name }) => name).join();
    const changed = [
      names(options.features ?? this.ofApp) !== names(this.ofApp) && 'features',
      this.features.find((one) => late.enabled.includes(one) !== this.enabled.includes(one))?.name,
      late.hasRoutes !== this.hasRoutes && 'routes',
      late.hasPages !== this.hasPages && 'pages',
      late.version !== this.version && 'version',
      JSON.stringify(late.paths) !== JSON.stringify(this.paths) && 'paths',
    ].find(Boolean);
    if (changed)
      throw misconfigured(
        changed,
        'decides the routes, so the factory is too late. Set it beside "useFactory" too.',
      );
  }
}

function isOn(feature: Feature, all: Feature[], options: Partial<Record<string, unknown>>): boolean {
  const leaders = all.filter(({ name }) => feature.onWith?.includes(name));
  const byDefault = feature.default !== 'off' || leaders.some((one) => isOn(one, all, options));
  return feature.default === 'always' || Boolean(options[feature.name] ?? byDefault);
}

function readVersion(version: unknown): string | undefined {
  if (version === undefined || (typeof version === 'string' && /^\w[\w.-]*$/.test(version))) return version;
  throw misconfigured('version', "must be one version, such as '1'.");
}

function readPaths(features: Feature[], enabled: Feature[], own: EarlyOptions['paths']) {
  const paths = Object.fromEntries(features.flatMap((feature) => Object.entries(feature.paths ?? {})));
  Object.assign(paths, known('paths', own, Object.keys(paths)));
  for (const [name, path] of Object.entries(paths))
    if (!/^(\/[\w~-][\w.~-]*)+$/.test(path))
      throw misconfigured(`paths.${name}`, `must be a plain path, such as '/sign-in'.`);
  // The app may use a path that belongs to a feature that it has left off.
  const used = enabled.flatMap((feature) => Object.keys(feature.paths ?? {})).map((name) => paths[name]);
  const twice = used.find((path, index) => used.indexOf(path) < index);
  if (twice) throw misconfigured('paths', `gives ${twice} to two routes.`);
  return paths as Record<PathName, string>;
}
