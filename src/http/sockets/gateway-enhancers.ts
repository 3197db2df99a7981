import { Catch, type ArgumentsHost, type CanActivate, type ExceptionFilter } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import { CodedRefusal } from '../../support/errors.js';
import { addToGateways } from '../internals/metadata.js';
import type { Outages } from '../request/outages.js';
import { requestOfClient } from '../request/request-of.js';
import type { RouteAccess } from '../route-guards/route-access.js';
import { ruleOfContext } from '../route-guards/route-rule.js';

interface Client {
  /** Only a plain WebSocket has one. */
  readyState?: number;
  send(text: string): void;
  emit(event: string, data: object): void;
}

/** Nest would tell the client "Internal server error", or with ws on Nest 11 nothing at all. */
@Catch(CodedRefusal)
class RefusalFilter implements ExceptionFilter {
  catch(refusal: CodedRefusal, host: ArgumentsHost): void {
    const ws = host.switchToWs();
    const client = ws.getClient<Client>();
    appByClient.get(client)?.outages.countIfOurs(refusal, requestOfClient(client));
    const data = {
      status: 'error',
      ...(refusal.getResponse() as object),
      cause: { pattern: ws.getPattern() },
    };
    if (client.readyState === undefined) client.emit('exception', data);
    else client.send(JSON.stringify({ event: 'exception', data }));
  }
}

const refusalFilter = new RefusalFilter();
const appByClient = new WeakMap<object, { access: RouteAccess; outages: Outages }>();

/** Nest 11 runs no global guard in a gateway. This one asks the client's app, as apps may share a class. */
const globalGuard: CanActivate = {
  canActivate(context) {
    const access = appByClient.get(context.switchToWs().getClient())?.access;
    if (!access?.isGlobal || ruleOfContext(context).admits.length > 0) return true;
    return access.admitUser(context, access.guardsFor(access.fallback));
  },
};

export function guardClient(client: object, access: RouteAccess, outages: Outages): void {
  appByClient.set(client, { access, outages });
}

export function enhanceGateways(modules: ModulesContainer): void {
  addToGateways(modules, globalGuard, refusalFilter);
}
