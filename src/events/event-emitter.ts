import type { ModulesContainer } from '@nestjs/core';
import type { AuthEvents } from './auth-events.js';

interface Emitter {
  emitAsync(name: string, event: object): Promise<unknown>;
}

/** Feeds `@OnEvent('auth.login')`. The emitter is found among the app's modules, so its package is never imported. */
export function forwardToEventEmitter(events: AuthEvents, modules: ModulesContainer): void {
  const emitters = [...modules.values()]
    .filter(({ metatype }) => metatype.name === 'EventEmitterModule')
    .flatMap(({ providers }) => [...providers.values()])
    .map(({ instance }) => instance as Partial<Emitter> | null)
    .filter((instance): instance is Emitter => typeof instance?.emitAsync === 'function');
  for (const emitter of new Set(emitters))
    events.onAny((event) => emitter.emitAsync(`auth.${event.type}`, event));
}
