import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { useAuth } from 'nestjs-gatehouse-client/react';
import { auth, t } from './auth.js';
import { Alert, Form } from './form.js';
import { Challenge, Guest } from './guest.js';
import { Member, Unverified } from './member.js';

function App() {
  const { user, next, features, error } = useAuth(auth);
  return (
    <>
      {error && <Alert error={error} />}
      {next === 'two_factor' && <Challenge />}
      {user === null && !next && <Guest canSignUp={Boolean(features?.registration)} />}
      {user && (next === 'verify_email' ? <Unverified /> : <Member key={user.id} email={user.email} />)}
      {(user || next) && <Form quiet button={t('Log out', 'ログアウト')} send={() => auth.logout()} />}
    </>
  );
}

createRoot(document.getElementById('app')!).render(
  <StrictMode>
    <App />
  </StrictMode>,
);
