import { useState, type ReactNode, type SubmitEvent } from 'react';
import type { AuthError, Result } from 'nestjs-gatehouse-client';
import { t } from './auth.js';

type Field<Name> = [name: Name, label: string, autoComplete: string];

interface Props<Name extends string, Data> {
  fields?: Field<Name>[];
  button: string;
  quiet?: boolean;
  send: (values: Record<Name, string>) => Promise<Result<Data>>;
  onDone?: (data: Data) => void;
}

/** Sends its values to a method of the client, and shows each of the server's messages beside its field. */
export function Form<Name extends string, Data>({
  fields = [],
  button,
  quiet,
  send,
  onDone,
}: Props<Name, Data>) {
  const [error, setError] = useState<AuthError | null>(null);
  const [isBusy, setBusy] = useState(false);

  async function submit(event: SubmitEvent<HTMLFormElement>) {
    event.preventDefault();
    if (isBusy) return;
    setBusy(true);
    const result = await send(Object.fromEntries(new FormData(event.currentTarget)) as Record<Name, string>);
    setBusy(false);
    setError(result.error);
    if (!result.error) onDone?.(result.data);
  }

  return (
    <form onSubmit={submit} aria-busy={isBusy}>
      {error && !fields.some(([name]) => error.errors?.[name]) && <Alert error={error} />}
      {fields.map(([name, label, autoComplete]) => (
        <div className="field" key={name}>
          <label htmlFor={name}>{label}</label>
          <input
            id={name}
            name={name}
            type={name.startsWith('password') ? 'password' : 'text'}
            autoComplete={autoComplete}
            required
            aria-invalid={error?.errors?.[name] && true}
            aria-describedby={error?.errors?.[name] && `${name}-error`}
          />
          {error?.errors?.[name] && (
            <p className="error" id={`${name}-error`} role="alert">
              {error.errors[name][0]}
            </p>
          )}
        </div>
      ))}
      <button className={quiet ? 'button quiet' : 'button primary'}>{button}</button>
    </form>
  );
}

export function Alert({ error }: { error: AuthError }): ReactNode {
  const offline = t(
    'The server cannot be reached. Try again.',
    'サーバーに接続できません。もう一度お試しください。',
  );
  return (
    <p className="alert" role="alert">
      {error.code === 'network_error' ? offline : error.message}
    </p>
  );
}
