import type { OpenAPIObject } from '@nestjs/swagger';
import type { BaseGuard } from '../guards/base.guard.js';
import { BasicGuard } from '../guards/basic/basic.guard.js';
import { isJwtGuard, isSessionGuard } from '../guards/guard-kinds.js';
import { IssuerGuard } from '../guards/issuer/issuer.guard.js';
import { AccessTokenGuard } from '../guards/token/access-token.guard.js';
import { TokenGuard } from '../guards/token/token.guard.js';

type Scheme = NonNullable<NonNullable<OpenAPIObject['components']>['securitySchemes']>[string];

const BEARER: Scheme = { type: 'http', scheme: 'bearer' };
const BASIC: Scheme = { type: 'http', scheme: 'basic' };

/** A document's security schemes. Each is named after its guard, and one that the app has defined stays. */
export class Schemes {
  private readonly defined: Record<string, Scheme>;
  private readonly own: ReadonlySet<string>;

  constructor(
    readonly document: OpenAPIObject,
    private readonly sessionCookie: string,
  ) {
    this.defined = { ...document.components?.securitySchemes };
    this.own = new Set(Object.keys(this.defined));
    document.components = { ...document.components, securitySchemes: this.defined };
  }

  /** The schemes of which any one satisfies this guard. They are added to the document. */
  namesOf(guard: BaseGuard): string[] {
    if (this.own.has(guard.name)) return [guard.name];
    const schemes = this.describe(guard);
    if (schemes.length === 0) {
      throw new Error(
        `createAuthDocument() cannot tell what the guard "${guard.name}" expects. ` +
          `Describe it with DocumentBuilder's addSecurity('${guard.name}', { … }).`,
      );
    }
    return schemes.map((scheme, index) => {
      const name = index === 0 ? guard.name : `${guard.name}.${index + 1}`;
      this.defined[name] ??= { ...scheme };
      return name;
    });
  }

  private describe(guard: BaseGuard): Scheme[] {
    if (isSessionGuard(guard)) return [{ type: 'apiKey', in: 'cookie', name: this.sessionCookie }];
    if (guard instanceof AccessTokenGuard) return [BEARER];
    if (isJwtGuard(guard) || guard instanceof IssuerGuard)
      return [{ type: 'http', scheme: 'bearer', bearerFormat: 'JWT' }];
    if (guard instanceof BasicGuard) return [BASIC];
    if (!(guard instanceof TokenGuard)) return [];
    const { sources, inputKey } = guard.input;
    const query: Scheme = { type: 'apiKey', in: 'query', name: inputKey };
    // OpenAPI has no scheme for a field of the body.
    return sources.flatMap(
      (source) => ({ bearer: [BEARER], basic: [BASIC], query: [query], body: [] })[source],
    );
  }
}
