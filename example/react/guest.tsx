import { useState } from 'react';
import { auth, t } from './auth.js';
import { Form } from './form.js';

const [email, password] = [t('E-mail address', 'メールアドレス'), t('Password', 'パスワード')];
const [logIn, signUp] = [t('Log in', 'ログイン'), t('Sign up', '新規登録')];

export function Guest({ canSignUp }: { canSignUp: boolean }) {
  const [view, setView] = useState<'login' | 'signUp' | 'signedUp'>('login');
  const isNew = view === 'signUp';
  return (
    <>
      <h2>{isNew ? signUp : logIn}</h2>
      {view === 'signedUp' && (
        <p className="notice" role="status">
          {t('You have signed up. Now log in.', '登録しました。ログインしてください。')}
        </p>
      )}
      {isNew ? (
        <Form
          key="signUp"
          fields={[
            ['name', t('Name', 'お名前'), 'name'],
            ['email', email, 'username'],
            ['password', password, 'new-password'],
            ['password_confirmation', t('Password again', 'パスワード（確認）'), 'new-password'],
          ]}
          button={signUp}
          send={(values) => auth.register(values)}
          onDone={() => setView('signedUp')}
        />
      ) : (
        <Form
          fields={[
            ['email', email, 'username'],
            ['password', password, 'current-password'],
          ]}
          button={logIn}
          send={(values) => auth.login(values)}
        />
      )}
      {canSignUp && (
        <button className="button quiet" onClick={() => setView(isNew ? 'login' : 'signUp')}>
          {isNew
            ? t('I have an account', 'アカウントをお持ちの方')
            : t('Create an account', 'アカウントを作成')}
        </button>
      )}
    </>
  );
}

export function Challenge() {
  return (
    <>
      <h2>{t('Enter your code', 'コードの入力')}</h2>
      <Form
        fields={[['code', t('Code', 'コード'), 'one-time-code']]}
        button={t('Continue', '続ける')}
        send={(values) => auth.passChallenge(values)}
      />
    </>
  );
}
