import type { INestApplication } from '@nestjs/common';
import { MetadataScanner, ModulesContainer } from '@nestjs/core';
import { ruleOf, type RouteRule } from '../http/route-guards/route-rule.js';
import type { Operation, Requirement } from './secure.js';

const API_SECURITY = 'swagger/apiSecurity';
const MARK = 'gatehouse:mark';

/**
 * Tells which route an operation came from, whatever prefix, version or operationId it was given: while the
 * document is made, each controller and handler carries a numbered security requirement.
 */
export class RouteMarks {
  private readonly handlers = new Map<object, object[]>();
  private readonly targets: object[];

  constructor(app: INestApplication) {
    const scanner = new MetadataScanner();
    for (const { controllers } of app.get(ModulesContainer, { strict: false }).values()) {
      for (const { metatype } of controllers.values()) {
        if (!metatype) continue;
        const prototype = metatype.prototype as Record<string, object>;
        this.handlers.set(
          metatype,
          scanner.getAllMethodNames(prototype).map((name) => prototype[name]!),
        );
      }
    }
    this.targets = [...new Set([...this.handlers].flat(2))];
  }

  during<T>(work: () => T): T {
    const before = this.targets.map((target) => ({
      target,
      own: Reflect.getOwnMetadata(API_SECURITY, target) as unknown,
      all: (Reflect.getMetadata(API_SECURITY, target) as Requirement[] | undefined) ?? [],
    }));
    for (const [index, { target, all }] of before.entries())
      Reflect.defineMetadata(API_SECURITY, [...all, { [MARK]: [String(index)] }], target);
    try {
      return work();
    } finally {
      for (const { target, own } of before) {
        if (own) Reflect.defineMetadata(API_SECURITY, own, target);
        else Reflect.deleteMetadata(API_SECURITY, target);
      }
    }
  }

  /** Removes the marks. There are several rules where versions that are not in the URL share an operation. */
  take(operation: Operation): RouteRule[] {
    const requirements = operation.security ?? [];
    const marked = requirements
      .flatMap((one) => one[MARK] ?? [])
      .map((index) => this.targets[Number(index)]!);
    operation.security = requirements.filter((one) => !one[MARK]);
    return marked.flatMap((controller) =>
      (this.handlers.get(controller) ?? [])
        .filter((handler) => marked.includes(handler))
        .map((handler) => ruleOf(controller, handler)),
    );
  }
}
