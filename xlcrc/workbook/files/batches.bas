Option Explicit

' Each call from Python is slow, so xlcrc sends many orders in one. An order has four fields, and
' each field ends with character 31. Python does whatever this module leaves undone.
Function xlcrc_batch(ByVal characters, ParamArray pieces()) As String
    Dim orders As String, answers As String, fields As Variant, i As Long
    For i = LBound(pieces) To UBound(pieces)
        If VarType(pieces(i)) = vbString Then orders = orders & pieces(i)
    Next i
    If Len(orders) <> characters Then Exit Function
    fields = Split(orders, Chr(31))
    For i = 0 To UBound(fields) - 4 Step 4
        answers = answers & Obeyed(fields(i), fields(i + 1), fields(i + 2), fields(i + 3)) & Chr(31)
    Next i
    xlcrc_batch = answers
End Function

' A plus sign and the answer, or a minus sign if Excel refuses.
Private Function Obeyed(ByVal task As String, ByVal sheetName As String, _
        ByVal place As String, ByVal setting As String) As String
    Dim answer As String, entry As Variant, part As Variant
    On Error GoTo Refused
    Select Case task
        Case "Nothing"
        Case "AddName"
            ThisWorkbook.Names.Add place, setting
        Case "Names"
            For Each entry In ThisWorkbook.Names
                answer = answer & entry.Name & Chr(30) & entry.RefersTo & Chr(30)
            Next entry
        Case Else
            For Each part In Split(place, ",")
                answer = answer & OnArea(task, ThisWorkbook.Worksheets(sheetName).Range(part), setting)
            Next part
    End Select
    Obeyed = "+" & answer
    Exit Function
Refused:
    Obeyed = "-"
End Function

' Val reads a decimal point in every locale.
Private Function OnArea(ByVal task As String, ByVal area As Object, ByVal setting As String) As String
    Select Case task
        Case "Formula"
            area.Formula = setting
        Case "NumberFormat"
            area.NumberFormat = setting
        Case "Font.Bold"
            area.Font.Bold = True
        Case "Font.Size"
            area.Font.Size = Val(setting)
        Case "Font.Color"
            area.Font.Color = CLng(Val(setting))
        Case "Interior.Color"
            area.Interior.Color = CLng(Val(setting))
        Case "WrapText"
            area.WrapText = True
        Case "ColumnWidth"
            area.ColumnWidth = Val(setting)
        Case "RowHeight"
            area.RowHeight = Val(setting)
        Case "Clear"
            area.ClearFormats
            area.ClearContents
        Case "MergeArea"
            If area.MergeCells Then OnArea = area.MergeArea.Address & ","
        Case "HasStyle"
            OnArea = IIf(Left(area.Style.Name, Len(setting)) = setting, "1", "0")
        Case Else
            Err.Raise 5
    End Select
End Function
