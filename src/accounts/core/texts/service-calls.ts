import { Injectable } from '@nestjs/common';
import { AuthService } from '../../../index.js';
import type { Translate } from '../definition/translate.js';
import { Translator } from './translator.js';
import { FormException } from '../definition/errors.js';

/** For a service method that the app calls from a controller of its own, or from a job. */
@Injectable()
export class ServiceCalls {
  constructor(
    private readonly auth: AuthService,
    private readonly translator: Translator,
  ) {}

  get hasRequest(): boolean {
    return Boolean(this.auth.currentRequest());
  }

  /** Runs `work`, and puts the messages of a refused form into the visitor's language, as our own routes do. */
  async run<T>(work: (t: Translate) => Promise<T>): Promise<T> {
    const { t } = this.translator.languageOf(this.auth.currentRequest());
    try {
      return await work(t);
    } catch (error) {
      if (!(error instanceof FormException)) throw error;
      const errors = Object.entries(error.errors ?? {}).map(([field, [message = '']]) => [field, t(message)]);
      throw new FormException(Object.fromEntries(errors) as Record<string, string>, error.code);
    }
  }
}

/** An app may pass a request's body on as it is. What is no text counts as not sent. */
export function asText(value: unknown): string {
  return typeof value === 'string' ? value : '';
}
