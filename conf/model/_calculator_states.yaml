topology:
  states_by_word: {  # Moura's (2005), who gives none for vinte and milhões
    zero: 12, um: 6, dois: 12, três: 12, quatro: 17, cinco: 14, seis: 12, sete: 12, oito: 12,
    nove: 12, dez: 9, onze: 12, doze: 12, treze: 15, catorze: 21, quinze: 18, dezasseis: 27,
    dezassete: 27, dezoito: 21, dezanove: 24, vinte: 15, trinta: 18, quarenta: 24, cinquenta: 27,
    sessenta: 24, setenta: 21, oitenta: 21, noventa: 21, cem: 9, cento: 15, duzentos: 24,
    trezentos: 27, quatrocentos: 32, quinhentos: 29, seiscentos: 29, setecentos: 29,
    oitocentos: 29, novecentos: 29, mil: 9, milhão: 18, milhões: 21,
    mais: 12, menos: 15, vezes: 15, dividir: 21, raiz: 12, quadrada: 24, cúbica: 18, índice: 18,
    quadrado: 21, cubo: 12, elevado: 21, logaritmo: 27, base: 12, inverso: 21,
    igual: 15, apaga: 15, última: 18, tudo: 12, abrir: 15, fechar: 18, parênteses: 30,
    vírgula: 21, e: 6, a: 6, ao: 9, por: 9, de: 9}
